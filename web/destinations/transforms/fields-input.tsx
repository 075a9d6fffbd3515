import { TextInput } from '@mantine/core';
import { PathInput } from './path-input.tsx';
import { type ControlledProps, RowsInput } from './rows-input.tsx';

interface FieldRow {
  name: string;
  path: string;
}

export const toFieldRows = (destination: Record<string, unknown> = {}): FieldRow[] =>
  Object.entries((destination.fields ?? {}) as Record<string, string>).map(([name, path]) => ({
    name,
    path,
  }));

export function toFieldMappings(rows: FieldRow[]) {
  const pairs = rows
    .filter(({ name, path }) => name || path)
    .map(({ name, path }) => [name.trim(), path] as const);
  const duplicateIndex = pairs.findIndex(
    ([name], index) => pairs.findIndex(([other]) => other === name) < index,
  );
  if (duplicateIndex >= 0)
    throw new Error(
      `fields: duplicate property name "${pairs[duplicateIndex]?.[0] ?? ''}"; names must be unique`,
    );
  return pairs.length > 0 ? Object.fromEntries(pairs) : null;
}

/** Renders the editor that maps custom CRM properties to event field paths. */
export function FieldsInput(props: ControlledProps<FieldRow[]>) {
  return (
    <RowsInput
      {...props}
      itemLabel="property"
      description="Further properties are written to the contact, or to the purchase if named like order.campaign or checkout.campaign."
      emptyRow={{ name: '', path: '' }}
    >
      {(row, updateRow, name) => (
        <>
          <TextInput
            aria-label={`Name of ${name}`}
            placeholder="Its name in the CRM"
            flex="2 1 10rem"
            value={row.name}
            onChange={(event) => updateRow({ ...row, name: event.currentTarget.value })}
          />
          <PathInput
            aria-label={`Field of ${name}`}
            flex="3 1 14rem"
            value={row.path}
            onChange={(path) => updateRow({ ...row, path })}
          />
        </>
      )}
    </RowsInput>
  );
}

import { Button, CloseButton, Group, Input, Stack } from '@mantine/core';
import type { ReactNode } from 'react';

/** The props returned by a form's `getInputProps`. */
export interface ControlledProps<Value> {
  value?: Value;
  onChange: (value: Value) => void;
  error?: string;
  'data-path'?: string;
}

interface Props<Row> extends ControlledProps<Row[]> {
  /** The singular label of a row, such as "rule". */
  itemLabel: string;
  description: string;
  emptyRow: Row;
  children: (row: Row, change: (row: Row) => void, name: string) => ReactNode;
}

/** Renders an editable list with buttons to add and remove rows. */
export function RowsInput<Row>({
  value: rows = [],
  onChange,
  error,
  itemLabel,
  description,
  emptyRow,
  children,
  ...rest
}: Props<Row>) {
  return (
    <Stack gap="xs" tabIndex={-1} data-path={rest['data-path']}>
      <Input.Description>{description}</Input.Description>
      {rows.map((row, index) => (
        <Group key={index} gap="xs" wrap="nowrap" align="start">
          <Group gap={6} flex={1} miw={0} align="start">
            {children(row, (next) => onChange(rows.with(index, next)), `${itemLabel} ${index + 1}`)}
          </Group>
          <CloseButton
            mt={4}
            aria-label={`Remove ${itemLabel} ${index + 1}`}
            onClick={() => onChange(rows.toSpliced(index, 1))}
          />
        </Group>
      ))}
      {error && <Input.Error role="alert">{error}</Input.Error>}
      <Group>
        <Button variant="default" size="xs" onClick={() => onChange([...rows, emptyRow])}>
          Add a {itemLabel}
        </Button>
      </Group>
    </Stack>
  );
}

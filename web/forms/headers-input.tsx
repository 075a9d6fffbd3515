import { Checkbox, Textarea } from '@mantine/core';
import type { Fields } from './values.ts';

export const NO_HEADERS = { headers: '', dropHeaders: false };

/**
 * Parses the `headers` text. Returns null to remove the stored headers, or undefined to keep them, since the API
 * never returns their values.
 */
export function parseHeaders({ headers, dropHeaders }: typeof NO_HEADERS) {
  if (dropHeaders) return null;
  const lines = headers.split('\n').filter((line) => line.trim());
  const pairs = lines.map((line) => {
    const colonIndex = line.indexOf(':');
    if (colonIndex < 0)
      throw new Error(`headers: missing ":" in header ${lines.indexOf(line) + 1}; expected "Name: value"`);
    return [line.slice(0, colonIndex).trim(), line.slice(colonIndex + 1)] as const;
  });
  return pairs.length > 0 ? Object.fromEntries(pairs) : undefined;
}

export function HeadersInput({ form, stored = [] }: { form: Fields<typeof NO_HEADERS>; stored?: string[] }) {
  const replacementHint =
    stored.length > 0
      ? ` Leave empty to keep ${stored.join(', ')}, unless the host changes; anything here replaces them all.`
      : '';
  return (
    <>
      <Textarea
        label="Headers"
        description={`One on each line.${replacementHint}`}
        placeholder="Authorization: Bearer …"
        rows={2}
        spellCheck={false}
        disabled={form.values.dropHeaders}
        {...form.getInputProps('headers')}
      />
      {stored.length > 0 && (
        <Checkbox
          label="Remove the stored headers"
          {...form.getInputProps('dropHeaders', { type: 'checkbox' })}
        />
      )}
    </>
  );
}

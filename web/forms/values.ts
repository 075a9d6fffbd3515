import type { UseFormReturnType } from '@mantine/form';

/** The subset of the form API that a field group uses. */
export type Fields<Values> = Pick<UseFormReturnType<Values>, 'values' | 'getInputProps'>;

/**
 * Returns the fields of `after` that differ from `before`, so that a request preserves defaults and concurrent
 * edits.
 */
export const getChangedFields = <Body extends object>(before: Body, after: Body) =>
  Object.fromEntries(
    Object.entries(after).filter(
      ([name, value]) => JSON.stringify(value) !== JSON.stringify(before[name as keyof Body]),
    ),
  );

export const toListOrNull = <Item>(items: Item[]) => (items.length > 0 ? items : null);

/** Converts a number input's `value`, which is a string while empty or incomplete. Returns null if it is empty. */
export const toNumberOrNull = (value: number | string) => (value === '' ? null : Number(value));

import { Group, Stack } from '@mantine/core';
import type { ReactNode } from 'react';
import type { Pages } from '../api/use-pages.ts';
import { Paged } from './paged.tsx';
import { type KeyedRow, Table, type TableProps } from './table.tsx';

interface Props<Row> extends TableProps<Row> {
  pages: Pages<Row>;
  empty: ReactNode;
  filters?: ReactNode;
}

export function PagedTable<Row extends KeyedRow>({ pages, empty, filters, ...table }: Props<Row>) {
  return (
    <Stack gap="sm">
      {filters && <Group gap="xs">{filters}</Group>}
      <Paged pages={pages} empty={empty}>
        {(rows) => <Table {...table} rows={rows} />}
      </Paged>
    </Stack>
  );
}

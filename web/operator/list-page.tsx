import type { ReactNode } from 'react';
import { usePages } from '../api/use-pages.ts';
import type { Topic } from '../help/topics.ts';
import { PagedTable } from '../ui/paged-table.tsx';
import type { KeyedRow, TableProps } from '../ui/table.tsx';
import { Page } from './page.tsx';

interface Props<Row> extends Pick<TableProps<Row>, 'columns' | 'actions'> {
  title: string;
  about: string;
  help: Topic;
  /** The API path of the list endpoint. */
  path: string;
  addButton: ReactNode;
  notice?: ReactNode;
  empty: ReactNode;
}

/** Renders a page with a paginated table of the resources at `path` and an add button. */
export function ListPage<Row extends KeyedRow>({
  title,
  about,
  help,
  path,
  addButton,
  notice,
  ...table
}: Props<Row>) {
  const pages = usePages<Row>(path);
  return (
    <Page title={title} about={about} help={help} actions={addButton}>
      {notice}
      <PagedTable {...table} label={title} pages={pages} />
    </Page>
  );
}

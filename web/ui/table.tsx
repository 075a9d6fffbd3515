import { Paper, VisuallyHidden } from '@mantine/core';
import type { ReactNode } from 'react';
import { SecondaryText } from './secondary-text.tsx';
import classes from './table.module.css';

export interface Column<Row> {
  title: string;
  renderCell: (row: Row) => ReactNode;
  /** Renders dimmed secondary text below the cell content. */
  renderSecondaryText?: (row: Row) => ReactNode;
  /**
   * `text` and `prose` cells wrap at any character; in the card layout, `prose` spans the full width. Other cells
   * never wrap.
   */
  kind?: 'text' | 'prose' | 'number';
  hidden?: boolean;
}

/** A row with a unique key: `domain` for shops, `id` for all other resources. */
export type KeyedRow = { id: string | number } | { domain: string };

export interface TableProps<Row> {
  label: string;
  columns: Column<Row>[];
  actions?: (row: Row) => ReactNode;
  /** If true, disables the card layout on narrow viewports. Intended for tables with few columns. */
  narrow?: boolean;
  /** Returns true if `row` shows only its first three cells in the card layout. */
  isCompact?: (row: Row) => boolean;
}

export function Table<Row extends KeyedRow>({
  label,
  columns,
  actions,
  narrow,
  isCompact,
  rows,
}: TableProps<Row> & { rows: Row[] }) {
  const visibleColumns = columns.filter(({ hidden }) => !hidden);
  return (
    <Paper className={classes.frame}>
      <table className={classes.table} aria-label={label} data-narrow={narrow}>
        <thead>
          <tr>
            {visibleColumns.map(({ title, kind }) => (
              <th key={title} scope="col" data-kind={kind}>
                {title}
              </th>
            ))}
            {actions && (
              <th scope="col">
                <VisuallyHidden>Actions</VisuallyHidden>
              </th>
            )}
          </tr>
        </thead>
        <tbody>
          {rows.map((row) => (
            <tr key={'id' in row ? row.id : row.domain} data-compact={isCompact?.(row)}>
              {visibleColumns.map(({ title, kind, renderCell, renderSecondaryText }) => (
                <td key={title} data-title={title} data-kind={kind}>
                  {renderCell(row)}
                  <SecondaryText>{renderSecondaryText?.(row)}</SecondaryText>
                </td>
              ))}
              {actions && (
                <td data-actions>
                  <div className={classes.actions}>{actions(row)}</div>
                </td>
              )}
            </tr>
          ))}
        </tbody>
      </table>
    </Paper>
  );
}

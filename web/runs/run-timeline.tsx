import { useState } from 'react';
import type { RunView } from '../../src/sync/runs/find-runs.ts';
import { usePages } from '../api/use-pages.ts';
import { getPickerFilterProps } from '../forms/picker.tsx';
import { ShopPicker } from '../shops/shop-inputs.tsx';
import { toSelectOptions } from '../text.ts';
import { Empty } from '../ui/empty.tsx';
import { ChoiceFilter } from '../ui/filters.tsx';
import { PagedTable } from '../ui/paged-table.tsx';
import { useRunColumns } from './run-columns.tsx';

const KINDS: RunView['kind'][] = ['poll', 'fetch', 'sweep', 'backfill', 'retry', 'repair', 'count', 'verify'];
const STATUSES: RunView['status'][] = ['queued', 'running', 'succeeded', 'failed'];

export function RunTimeline({ shop }: { shop?: string }) {
  const columns = useRunColumns(shop);
  const [kind, setKind] = useState('');
  const [status, setStatus] = useState('');
  const [selectedShop, setSelectedShop] = useState('');
  const pages = usePages<RunView>('/runs', {
    shop: shop ?? selectedShop,
    kind,
    status,
    limit: shop ? 10 : 25,
  });
  return (
    <PagedTable
      label="Runs"
      pages={pages}
      columns={columns}
      filters={
        <>
          {!shop && (
            <ShopPicker {...getPickerFilterProps('Shop')} value={selectedShop} onChange={setSelectedShop} />
          )}
          <ChoiceFilter label="Kind" options={toSelectOptions(KINDS)} value={kind} onChange={setKind} />
          <ChoiceFilter
            label="Outcome"
            options={toSelectOptions(STATUSES)}
            value={status}
            onChange={setStatus}
          />
        </>
      }
      empty={<Empty title="No runs">Each poll, sweep and backfill is listed here.</Empty>}
    />
  );
}

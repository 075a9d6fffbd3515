import { Group, Stack } from '@mantine/core';
import { useState } from 'react';
import type { FleetShopView } from '../../src/fleet/list-shops.ts';
import { OVERALL_STATUSES } from '../../src/fleet/status/statuses.ts';
import { usePages } from '../api/use-pages.ts';
import { useViewer } from '../api/viewer.ts';
import { ImportButton } from '../imports/import-button.tsx';
import { AddShopButton } from '../shops/add-shop.tsx';
import { OVERALL_STATUS_BADGES } from '../shops/overall-status.tsx';
import { Empty } from '../ui/empty.tsx';
import { ChoiceFilter, SearchFilter } from '../ui/filters.tsx';
import { PagedTable } from '../ui/paged-table.tsx';
import { useUrlState } from '../ui/use-url-state.ts';
import { BulkBar } from './bulk-bar.tsx';
import { buildShopColumns } from './shop-columns.tsx';

const STATUS_OPTIONS = OVERALL_STATUSES.map((value) => ({ value, label: OVERALL_STATUS_BADGES[value][1] }));

export function ShopList() {
  const { readOnly } = useViewer();
  const [search, setSearch] = useUrlState('search');
  const [status, setStatus] = useUrlState('status');
  const [checkedDomains, setCheckedDomains] = useState<string[]>([]);
  const pages = usePages<FleetShopView>('/shops', { order: 'worst', limit: 50, search, overall: status });

  // Bulk actions apply only to visible rows, never to shops hidden by a filter or by pagination.
  const visibleDomains = pages.query.data?.data.map(({ domain }) => domain) ?? [];
  const selection = {
    selected: visibleDomains.filter((domain) => checkedDomains.includes(domain)),
    onSelect: setCheckedDomains,
  };

  return (
    <Stack component="section" aria-label="Shops" gap="sm">
      <Group gap="xs">
        <SearchFilter label="Search shops" width="18rem" asYouType value={search} onChange={setSearch} />
        <ChoiceFilter label="Status" options={STATUS_OPTIONS} value={status} onChange={setStatus} />
        <Group gap="xs" ml={{ sm: 'auto' }}>
          <ImportButton />
          <AddShopButton variant="filled" />
        </Group>
      </Group>
      {!readOnly && visibleDomains.length > 0 && <BulkBar visibleDomains={visibleDomains} {...selection} />}
      <PagedTable
        label="Shops, worst first"
        pages={pages}
        columns={buildShopColumns(readOnly ? null : selection)}
        isCompact={({ overall }) => overall === 'healthy'}
        empty={<Empty title="No shop matches">Try another search or status.</Empty>}
      />
    </Stack>
  );
}

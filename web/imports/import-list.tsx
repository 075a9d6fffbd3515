import { Stack, Text } from '@mantine/core';
import type { Page } from '../../src/platform/paging.ts';
import type { ImportSummary } from '../../src/shops/import/report-schemas.ts';
import { useResource } from '../api/use-resource.ts';
import { Time } from '../time/time.tsx';
import { Link } from '../ui/link.tsx';
import { Table } from '../ui/table.tsx';
import { formatOutcomeCounts } from './import-report.tsx';

/** Lists the latest imports, with links to their reports. */
export function ImportList({ onSelect }: { onSelect: () => void }) {
  const imports = useResource<Page<ImportSummary>>('/imports?limit=10').data?.data ?? [];
  if (imports.length === 0) return null;
  return (
    <Stack mt="md" gap="xs">
      <Text fw={600}>Earlier imports</Text>
      <Table
        narrow
        label="Earlier imports"
        rows={imports}
        columns={[
          { title: 'Started', renderCell: ({ createdAt }) => <Time at={createdAt} /> },
          {
            title: 'Report',
            kind: 'prose',
            renderCell: (job) => (
              <Link to={`/imports/${job.id}`} onClick={onSelect}>
                {job.finishedAt ? formatOutcomeCounts(job) : 'Running'}
              </Link>
            ),
            renderSecondaryText: ({ dryRun }) => dryRun && 'Dry run',
          },
        ]}
      />
    </Stack>
  );
}

import type { DigestRunView } from '../../src/digests/run-log.ts';
import { usePages } from '../api/use-pages.ts';
import { ShopLink } from '../shops/shop-link.tsx';
import { Time } from '../time/time.tsx';
import { Empty } from '../ui/empty.tsx';
import { PagedTable } from '../ui/paged-table.tsx';
import { Status } from '../ui/status.tsx';

export function DigestLog({ digestId }: { digestId: string }) {
  const pages = usePages<DigestRunView>(`/digests/${digestId}/runs`);
  return (
    <PagedTable
      label="Digest log"
      pages={pages}
      empty={<Empty title="No runs yet">Each shop’s day is listed here for 30 days.</Empty>}
      columns={[
        { title: 'Day', kind: 'prose', renderCell: ({ date }) => <b>{date}</b> },
        { title: 'Status', renderCell: ({ status }) => <Status is={status} /> },
        { title: 'Shop', kind: 'text', renderCell: ({ shop }) => <ShopLink domain={shop} /> },
        { title: 'Reason', kind: 'text', renderCell: ({ reason }) => reason },
        { title: 'Ran', renderCell: ({ createdAt }) => <Time at={createdAt} /> },
      ]}
    />
  );
}

import type { QuarantinedRecordView } from '../../src/sync/quarantine.ts';
import { usePages } from '../api/use-pages.ts';
import { useShopColumn } from '../shops/shop-link.tsx';
import { capitalizeFirstLetter } from '../text.ts';
import { Time } from '../time/time.tsx';
import { ActionButton } from '../ui/action-button.tsx';
import { ConfirmButton } from '../ui/confirm-button.tsx';
import { Empty } from '../ui/empty.tsx';
import { PagedTable } from '../ui/paged-table.tsx';

const renderActions = ({ id, shop, recordId }: QuarantinedRecordView) => (
  <>
    <ActionButton
      size="xs"
      label="Retry"
      send={(api) => api.post(`/shops/${shop}/runs`, { kind: 'retry' })}
      successMessage="The shop’s set-aside records are being read again."
    />
    <ConfirmButton
      size="xs"
      label="Give up"
      question={`Give up on record ${recordId}?`}
      consequence="It leaves this list without being forwarded."
      send={(api) => api.delete(`/set-aside/${id}`)}
    />
  </>
);

export function QuarantinedRecordList({ shop }: { shop?: string }) {
  const shopColumn = useShopColumn(shop);
  return (
    <PagedTable
      label="Set-aside records"
      pages={usePages<QuarantinedRecordView>('/set-aside', { shop })}
      empty={
        <Empty title="Nothing is set aside">
          A record that cannot be understood waits here, so that it holds up no other.
        </Empty>
      }
      columns={[
        {
          title: 'Record',
          renderCell: (record) => record.recordId,
          renderSecondaryText: (record) => capitalizeFirstLetter(record.resource),
        },
        shopColumn,
        { title: 'Reason', kind: 'prose', renderCell: ({ reason }) => reason },
        { title: 'Since', renderCell: ({ createdAt }) => <Time at={createdAt} /> },
      ]}
      actions={renderActions}
    />
  );
}

import type { PrivacyRequestView } from '../../src/privacy/requests.ts';
import { usePages } from '../api/use-pages.ts';
import { useShopColumn } from '../shops/shop-link.tsx';
import { Time } from '../time/time.tsx';
import { Empty } from '../ui/empty.tsx';
import { PagedTable } from '../ui/paged-table.tsx';
import { Status } from '../ui/status.tsx';
import { DownloadButton } from './download-button.tsx';

const KIND_LABELS = {
  export_buyer: 'Export a buyer’s data',
  erase_buyer: 'Erase a buyer',
  erase_shop: 'Erase the shop',
};

export function PrivacyRequests() {
  const shopColumn = useShopColumn();
  return (
    <PagedTable
      label="Privacy requests"
      pages={usePages<PrivacyRequestView>('/privacy-requests')}
      empty={
        <Empty title="No privacy requests">
          When a buyer asks for their data, or to be erased, the request appears here.
        </Empty>
      }
      columns={[
        {
          title: 'Request',
          kind: 'prose',
          renderCell: (row) => <b>{KIND_LABELS[row.kind]}</b>,
          renderSecondaryText: ({ askedBy, shopifyRequestId }) =>
            askedBy === 'operator'
              ? 'Made by the operator'
              : shopifyRequestId && `Shopify’s request ${shopifyRequestId}`,
        },
        shopColumn,
        {
          title: 'Status',
          renderCell: ({ finishedAt, matched }) =>
            matched === false ? (
              <Status is="silent" label="Nothing matched" />
            ) : (
              <Status is={finishedAt ? 'done' : 'pending'} />
            ),
          renderSecondaryText: ({ exportExpiresAt }) =>
            exportExpiresAt && (
              <>
                Expires <Time at={exportExpiresAt} />
              </>
            ),
        },
        { title: 'Received', renderCell: ({ createdAt }) => <Time at={createdAt} /> },
        { title: 'Records', kind: 'number', renderCell: ({ events }) => events },
      ]}
      actions={({ id, exportExpiresAt }) => exportExpiresAt && <DownloadButton id={id} />}
    />
  );
}

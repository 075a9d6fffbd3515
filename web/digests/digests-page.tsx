import { Button } from '@mantine/core';
import type { DigestView } from '../../src/digests/view.ts';
import { ListPage } from '../operator/list-page.tsx';
import { ShopLink } from '../shops/shop-link.tsx';
import { Time } from '../time/time.tsx';
import { ConfirmButton } from '../ui/confirm-button.tsx';
import { DialogButton, openDialog } from '../ui/dialog.tsx';
import { Empty } from '../ui/empty.tsx';
import { EnableButton } from '../ui/on-off-buttons.tsx';
import { Status } from '../ui/status.tsx';
import { DigestForm, useRecipients } from './digest-form.tsx';
import { DigestLog } from './digest-log.tsx';

const renderActions = (digest: DigestView) => (
  <>
    <Button
      size="xs"
      variant="default"
      onClick={() =>
        openDialog({ title: 'Digest log', size: 'xl', content: <DigestLog digestId={digest.id} /> })
      }
    >
      Log
    </Button>
    <DialogButton size="xs" label="Edit" title="Edit the digest">
      <DigestForm digest={digest} />
    </DialogButton>
    <EnableButton size="xs" path={`/digests/${digest.id}`} disabled={digest.disabled} />
    <ConfirmButton
      size="xs"
      label="Delete"
      question="Delete this digest?"
      consequence="No more days are summed up by it."
      send={(api) => api.delete(`/digests/${digest.id}`)}
    />
  </>
);

export function DigestsPage() {
  const recipients = useRecipients();
  return (
    <ListPage
      title="Daily digests"
      help="digests"
      about="A shop’s previous day: checkouts abandoned and recovered, orders and new customers."
      path="/digests"
      addButton={
        <DialogButton label="Add a digest" variant="filled">
          <DigestForm />
        </DialogButton>
      }
      actions={renderActions}
      empty={
        <Empty title="No digests yet">
          Have each morning’s figures sent to an alert channel or to your CRM.
        </Empty>
      }
      columns={[
        {
          title: 'Of',
          kind: 'prose',
          renderCell: ({ shop, name }) => (
            <>
              <b>{shop ? <ShopLink domain={shop} /> : 'Each shop'}</b>
              {name && ` (${name})`}
            </>
          ),
        },
        { title: 'Status', renderCell: ({ disabled }) => <Status is={disabled ? 'disabled' : 'active'} /> },
        { title: 'At', renderCell: ({ time }) => `${time} shop time` },
        { title: 'Next run', renderCell: ({ nextRunAt }) => <Time at={nextRunAt} fallback="None" /> },
        {
          title: 'Sent to',
          kind: 'text',
          renderCell: ({ channelId }) => recipients.find(({ value }) => value === (channelId ?? ''))?.label,
        },
      ]}
    />
  );
}

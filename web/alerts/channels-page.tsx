import type { AlertChannelView, AlertSendResult } from '../../src/alerts/channels/channel-view.ts';
import { ListPage } from '../operator/list-page.tsx';
import { describeShops, formatCount } from '../text.ts';
import { ActionButton } from '../ui/action-button.tsx';
import { ConfirmButton } from '../ui/confirm-button.tsx';
import { DialogButton } from '../ui/dialog.tsx';
import { Empty } from '../ui/empty.tsx';
import { LastResult } from '../ui/last-result.tsx';
import { showNotification, showErrorNotification } from '../ui/notify.ts';
import { EnableButton } from '../ui/on-off-buttons.tsx';
import { Status } from '../ui/status.tsx';
import type { Column } from '../ui/table.tsx';
import { ChannelForm, NewChannelForm } from './channel-form.tsx';
import { CHANNEL_KINDS, getChannelName } from './channel-kinds.ts';

function formatChannelAddress({ kind, editable, settings: { origin, to, chatId } }: AlertChannelView) {
  const address = editable ? String(origin ?? to ?? chatId) : 'set in the environment';
  return `${CHANNEL_KINDS[kind].label} · ${address}`;
}

function getChannelStatus({ disabled, lastResult }: AlertChannelView) {
  if (disabled) return 'disabled';
  if (!lastResult) return 'new';
  return lastResult.ok ? 'healthy' : 'failing';
}

const COLUMNS: Column<AlertChannelView>[] = [
  {
    title: 'Channel',
    kind: 'prose',
    renderCell: (channel) => <b>{getChannelName(channel)}</b>,
    renderSecondaryText: formatChannelAddress,
  },
  { title: 'Status', renderCell: (channel) => <Status is={getChannelStatus(channel)} /> },
  { title: 'About', kind: 'text', renderCell: ({ shops }) => describeShops(shops) },
  {
    title: 'Last result',
    kind: 'text',
    renderCell: ({ lastResult: last }) => <LastResult at={last?.at} message={last?.error ?? 'Sent'} />,
  },
  { title: 'Waiting', kind: 'number', renderCell: ({ waiting }) => formatCount(waiting) },
];

function showTestResult({ error }: AlertSendResult) {
  if (error) showErrorNotification(error);
  else showNotification('The test message was sent.');
}

function renderActions(channel: AlertChannelView) {
  const { id, kind, disabled, editable } = channel;
  const [path, name] = [`/alert-channels/${id}`, getChannelName(channel)];
  return (
    <>
      <ActionButton
        size="xs"
        label="Test"
        send={(api) => api.post<AlertSendResult>(`${path}/test`)}
        onDone={showTestResult}
      />
      {editable && (
        <>
          <DialogButton size="xs" label="Edit" title={`Edit ${name}`}>
            <ChannelForm kind={kind} channel={channel} />
          </DialogButton>
          <EnableButton size="xs" path={path} disabled={disabled} />
          <ConfirmButton
            size="xs"
            label="Delete"
            question={`Delete ${name}?`}
            consequence="Alerts that wait for it are never sent, and its digests are deleted too."
            send={(api) => api.delete(path)}
          />
        </>
      )}
    </>
  );
}

export function ChannelsPage() {
  return (
    <ListPage
      title="Alert channels"
      help="channels"
      about="Where Tidemark tells you that an incident began or ended."
      path="/alert-channels"
      addButton={
        <DialogButton label="Add a channel" variant="filled">
          <NewChannelForm />
        </DialogButton>
      }
      columns={COLUMNS}
      actions={renderActions}
      empty={
        <Empty title="Nobody is alerted yet">
          Add Slack, Discord, Telegram, email or a webhook to hear of trouble without watching this page.
        </Empty>
      }
    />
  );
}

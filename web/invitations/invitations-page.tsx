import type { InvitationView } from '../../src/install/invitations/view.ts';
import { DestinationName, getReceiverPath } from '../destinations/destination-name.tsx';
import { useFleet } from '../fleet/use-fleet.ts';
import { ListPage } from '../operator/list-page.tsx';
import { Time } from '../time/time.tsx';
import { ConfirmButton } from '../ui/confirm-button.tsx';
import { DialogButton } from '../ui/dialog.tsx';
import { Empty } from '../ui/empty.tsx';
import { Link } from '../ui/link.tsx';
import { Notice } from '../ui/notice.tsx';
import { STATUS_COLUMN } from '../ui/status.tsx';
import type { Column } from '../ui/table.tsx';
import { InvitationForm } from './invitation-form.tsx';

const COLUMNS: Column<InvitationView>[] = [
  {
    title: 'Invitation',
    kind: 'prose',
    renderCell: ({ domain }) => <b>{domain ?? 'Any shop'}</b>,
    renderSecondaryText: ({ name }) => name,
  },
  STATUS_COLUMN,
  {
    title: 'Ends',
    renderCell: ({ status, usedAt, expiresAt }) =>
      status === 'revoked' ? '–' : <Time at={usedAt ?? expiresAt} withClock />,
  },
  {
    title: 'Presets',
    kind: 'text',
    renderCell: ({ destinationId }) =>
      destinationId ? <DestinationName path={getReceiverPath(destinationId)} /> : 'No destination of its own',
    renderSecondaryText: ({ settings }) =>
      Object.entries(settings)
        .map(([name, value]) => `${name}: ${String(value)}`)
        .join(' · '),
  },
];

const renderActions = ({ id, status }: InvitationView) =>
  status === 'open' && (
    <ConfirmButton
      size="xs"
      label="Revoke"
      question="Revoke this invitation?"
      consequence="Its link stops working at once."
      send={(api) => api.delete(`/invitations/${id}`)}
    />
  );

export function InvitationsPage() {
  const canInstall = useFleet().data?.oauthConfigured;
  return (
    <ListPage
      title="Invitations"
      help="invitations"
      about="Single-use links with which a merchant installs an app."
      path="/invitations"
      addButton={
        canInstall && (
          <DialogButton label="Invite a shop" variant="filled">
            <InvitationForm />
          </DialogButton>
        )
      }
      notice={
        canInstall === false && (
          <Notice tone="quiet" help="apps" title="Installs are not set up">
            A shop needs an app to install. Add one under <Link to="/apps">Apps</Link>.
          </Notice>
        )
      }
      columns={COLUMNS}
      actions={renderActions}
      empty={
        <Empty title="No invitations yet">
          An invitation can preset the shop’s settings and its destination.
        </Empty>
      }
    />
  );
}

import { Button } from '@mantine/core';
import type { AppView } from '../../src/install/apps/view.ts';
import { InvitationForm } from '../invitations/invitation-form.tsx';
import { ListPage } from '../operator/list-page.tsx';
import { describeShops } from '../text.ts';
import { ConfirmButton } from '../ui/confirm-button.tsx';
import { closeDialog, DialogButton, openDialog } from '../ui/dialog.tsx';
import { Empty } from '../ui/empty.tsx';
import { Status } from '../ui/status.tsx';
import type { Column } from '../ui/table.tsx';
import { AppForm } from './app-form.tsx';
import { AppSetup } from './app-setup.tsx';
import { InstallFailureNotices } from './install-failure-notices.tsx';
import { RotateSecretButton } from './rotate-secret.tsx';

function Installs({ app: { installs, shops, awaitedShops, installFailure } }: { app: AppView }) {
  if (installFailure) return <Status is="failed" label="An install failed" />;
  if (awaitedShops.length > 0)
    return <Status is="pending" label={`${awaitedShops.length} of ${shops?.length ?? 0} to install`} />;
  return <Status is={installs > 0 ? 'active' : 'unchanged'} label={`${installs} installed`} />;
}

const COLUMNS: Column<AppView>[] = [
  {
    title: 'App',
    kind: 'prose',
    renderCell: ({ name }) => <b>{name}</b>,
    renderSecondaryText: ({ clientId, fromEnvironment }) =>
      fromEnvironment ? `${clientId}, from SHOPIFY_API_KEY` : clientId,
  },
  {
    title: 'Shops',
    kind: 'prose',
    renderCell: ({ shops }) => (shops ? describeShops(shops) : 'Any that no other app holds'),
  },
  {
    title: 'Installs',
    renderCell: (app) => <Installs app={app} />,
    renderSecondaryText: ({ hasPreviousSecret }) => hasPreviousSecret && 'Accepts two secrets',
  },
];

const openSetupDialog = ({ id, name }: AppView) =>
  openDialog({ title: `Set up ${name} in Shopify`, content: <AppSetup id={id} /> });

const renderActions = (app: AppView) => (
  <>
    <Button size="xs" variant="default" onClick={() => openSetupDialog(app)}>
      Set up
    </Button>
    <DialogButton size="xs" label="Invite" title={`Invite a shop to install ${app.name}`}>
      <InvitationForm preset={{ appId: app.id, domain: app.awaitedShops[0] ?? '' }} />
    </DialogButton>
    {!app.fromEnvironment && (
      <>
        <DialogButton size="xs" label="Edit" title={`Edit ${app.name}`}>
          <AppForm app={app} onDone={closeDialog} />
        </DialogButton>
        <RotateSecretButton app={app} />
        {app.installs === 0 && (
          <ConfirmButton
            size="xs"
            label="Remove"
            question={`Remove ${app.name}?`}
            consequence="Its secret is deleted, and its links stop working."
            send={(api) => api.delete(`/apps/${app.id}`)}
          />
        )}
      </>
    )}
  </>
);

export function AppsPage() {
  return (
    <ListPage
      title="Apps"
      help="apps"
      about="The Shopify apps that shops install. An app’s secret counts only for its own shops."
      path="/apps"
      addButton={
        <DialogButton label="Add an app" variant="filled">
          <AppForm onDone={openSetupDialog} />
        </DialogButton>
      }
      notice={<InstallFailureNotices />}
      columns={COLUMNS}
      actions={renderActions}
      empty={
        <Empty title="No apps yet">
          Shopify wants one app for each client. “Add a shop” on the fleet page leads through making one.
        </Empty>
      }
    />
  );
}

import { Button, type ButtonProps, Stack, Text } from '@mantine/core';
import { useViewer } from '../api/viewer.ts';
import { useApps } from '../apps/app-fields.tsx';
import { openClientWizard } from '../apps/connect-client.tsx';
import { HelpLink } from '../help/help-link.tsx';
import { InvitationForm } from '../invitations/invitation-form.tsx';
import { DialogButton, openDialog } from '../ui/dialog.tsx';
import { openCredentialsDialog } from './add-by-credentials.tsx';

function Choice({ title, about, onClick }: { title: string; about: string; onClick: () => void }) {
  return (
    <Button
      variant="default"
      h="auto"
      py="sm"
      justify="start"
      styles={{ label: { display: 'block', overflow: 'visible', whiteSpace: 'normal', textAlign: 'start' } }}
      onClick={onClick}
    >
      <Text component="span" display="block" fw={600}>
        {title}
      </Text>
      <Text component="span" display="block" c="dimmed">
        {about}
      </Text>
    </Button>
  );
}

function ConnectionMethodSelector() {
  const publicApp = useApps().find(({ shops }) => shops === null);
  return (
    <Stack gap="xs">
      <Choice
        title="A client’s"
        about="You make a Shopify app for this client, and send them a link that installs it."
        onClick={openClientWizard}
      />
      <Choice
        title="My own organisation’s"
        about="You install an app on it yourself, and enter the app’s client ID and secret."
        onClick={() => openCredentialsDialog('client_credentials')}
      />
      {publicApp && (
        <Choice
          title="A merchant’s, who installs my public app"
          about={`You send them a link that installs ${publicApp.name}.`}
          onClick={() =>
            openDialog({
              title: 'Invite a shop',
              content: <InvitationForm preset={{ appId: publicApp.id }} />,
            })
          }
        />
      )}
      <Choice
        title="One with a permanent token"
        about="Shopify issues no new shpat_ tokens in a shop’s admin, but an old one works."
        onClick={() => openCredentialsDialog('access_token')}
      />
      <Text>
        <HelpLink topic="whichWay">Which way to choose</HelpLink>
      </Text>
    </Stack>
  );
}

export function AddShopButton({ variant }: Pick<ButtonProps, 'variant'>) {
  if (useViewer().isScoped) return null;
  return (
    <DialogButton label="Add a shop" title="Whose shop is it?" variant={variant}>
      <ConnectionMethodSelector />
    </DialogButton>
  );
}

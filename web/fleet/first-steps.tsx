import { Paper, Stack, Text } from '@mantine/core';
import { useViewer } from '../api/viewer.ts';
import { AddDestinationButton } from '../destinations/add-destination.tsx';
import { HelpLink } from '../help/help-link.tsx';
import { ImportButton } from '../imports/import-button.tsx';
import { AddShopButton } from '../shops/add-shop.tsx';
import { Heading } from '../ui/heading.tsx';
import { Link } from '../ui/link.tsx';
import { Status } from '../ui/status.tsx';

export function FirstSteps({ hasDestination }: { hasDestination: boolean }) {
  if (useViewer().isScoped)
    return (
      <Heading
        order={1}
        title="No shops"
        about="None of this key’s shops is connected. Ask whoever gave you the key."
      />
    );
  return (
    <Stack maw="48rem" w="100%" mx="auto" mt="6vh">
      <Heading
        order={1}
        title="Welcome to Tidemark"
        about="Connect a shop, and every abandoned checkout, order and customer reaches your CRM."
      />
      <Paper p="lg">
        <Heading
          order={2}
          title="Connect a shop"
          about="Your own or a client’s. Tidemark asks where its records go, then polls it every 10 minutes."
          actions={
            <>
              <ImportButton />
              <AddShopButton variant="filled" />
            </>
          }
        />
      </Paper>
      <Paper p="lg">
        <Heading
          order={2}
          title="Or start with a destination"
          status={hasDestination && <Status is="done" />}
          about="A destination is a CRM or a webhook. Add one here if several shops share it, or to test it first."
          actions={
            hasDestination ? (
              <Link to="/destinations">See destinations</Link>
            ) : (
              <AddDestinationButton variant="default" />
            )
          }
        />
      </Paper>
      <Text c="dimmed">
        No shop at hand? <HelpLink topic="firstRecord">The first guide</HelpLink> uses a simulated one, and{' '}
        <HelpLink topic="concepts">Concepts</HelpLink> explains the words.
      </Text>
    </Stack>
  );
}

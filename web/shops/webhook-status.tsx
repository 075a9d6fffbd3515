import { Group, Paper, Text } from '@mantine/core';
import type { ShopView } from '../../src/fleet/shop-view.ts';
import { HelpLink } from '../help/help-link.tsx';
import { Time } from '../time/time.tsx';
import { SecondaryText } from '../ui/secondary-text.tsx';
import { Section } from '../ui/heading.tsx';
import { Status } from '../ui/status.tsx';

export function WebhookStatus({ shop }: { shop: ShopView }) {
  const { status, message, fix, lastReceivedAt } = shop.webhookStatus;
  return (
    <Section title="Webhooks">
      <Paper p="md">
        <Group gap="sm">
          <Status is={status} />
          <Text>
            {message}.
            {lastReceivedAt && (
              <>
                {' '}
                Last received: <Time at={lastReceivedAt} />.
              </>
            )}
          </Text>
        </Group>
        {fix && (
          <SecondaryText>
            {fix}
            <HelpLink topic="shopifyWebhooks" />
          </SecondaryText>
        )}
      </Paper>
    </Section>
  );
}

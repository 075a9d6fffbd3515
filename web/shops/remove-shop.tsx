import { Button, Checkbox, Group, List, Stack, Text } from '@mantine/core';
import { useState } from 'react';
import { useNavigate } from 'react-router';
import type { ShopView } from '../../src/fleet/shop-view.ts';
import type { Dependent, RemovalPlan } from '../../src/install/removal/removal-plan.ts';
import { appendQuery } from '../api/client.ts';
import { useResource } from '../api/use-resource.ts';
import { useViewer } from '../api/viewer.ts';
import { formatCountWithNoun } from '../text.ts';
import { ActionButton } from '../ui/action-button.tsx';
import { closeDialog, openDialog } from '../ui/dialog.tsx';
import { QueryBoundary } from '../ui/query-boundary.tsx';

const TYPE_LABELS: Record<Dependent['type'], string> = {
  destination: 'Destination',
  app: 'App',
  alertChannel: 'Alert channel',
  apiKey: 'API key',
  invitation: 'Invitation',
};

function RemovalConfirmation({ shop, plan }: { shop: ShopView; plan: RemovalPlan }) {
  const navigate = useNavigate();
  const { isScoped } = useViewer();
  const [cascade, setCascade] = useState(!isScoped);
  const { dependents, unsentDeliveryCount } = plan;
  const unsentText = formatCountWithNoun(unsentDeliveryCount, 'unsent delivery', 'unsent deliveries');
  return (
    <Stack>
      <Text>
        The credentials and records of <b>{shop.domain}</b> are erased for good
        {unsentDeliveryCount > 0 && `, with ${unsentText}`}. It stays removed until you add or invite it
        again. To stop polling for a while, pause it.
      </Text>
      {dependents.length > 0 && (
        <Stack gap="xs">
          <Checkbox
            label="Also remove what served only this shop"
            checked={cascade}
            onChange={({ currentTarget }) => setCascade(currentTarget.checked)}
          />
          <List size="sm" pl="xl" style={{ overflowWrap: 'anywhere' }}>
            {dependents.map(({ type, id, name }) => (
              <List.Item key={id}>
                {TYPE_LABELS[type]}: <b>{name}</b>
              </List.Item>
            ))}
          </List>
        </Stack>
      )}
      <Group justify="end" gap="xs">
        <Button variant="default" onClick={closeDialog} data-autofocus>
          Go back
        </Button>
        <ActionButton
          variant="filled"
          color="red.9"
          label="Remove shop"
          send={(api) => api.delete(appendQuery(`/shops/${shop.domain}`, { cascade }))}
          successMessage={`${shop.name} is removed.`}
          leavesPage
          onDone={() => {
            closeDialog();
            void navigate('/');
          }}
        />
      </Group>
    </Stack>
  );
}

function RemovalDialog({ shop }: { shop: ShopView }) {
  const query = useResource<RemovalPlan>(`/shops/${shop.domain}/removal`, {
    gcTime: 0,
    refetchInterval: false,
  });
  return (
    <QueryBoundary query={query}>{(plan) => <RemovalConfirmation shop={shop} plan={plan} />}</QueryBoundary>
  );
}

export function RemoveShopButton({ shop }: { shop: ShopView }) {
  const content = <RemovalDialog shop={shop} />;
  return (
    <Button
      variant="default"
      c="var(--bad)"
      onClick={() => openDialog({ title: `Remove ${shop.name}?`, content, size: 'md' })}
    >
      Remove shop
    </Button>
  );
}

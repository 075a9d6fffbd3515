import { Button, Container, Group, Stack } from '@mantine/core';
import type { MerchantShopView } from '../../src/fleet/merchant-shop.ts';
import { hasStatus, SUB_PATH } from '../api/client.ts';
import { useResource } from '../api/use-resource.ts';
import { Logo } from '../brand/logo.tsx';
import { PauseNotice } from '../installation/pause-notice.tsx';
import { ColorSchemeToggle } from '../ui/color-scheme-toggle.tsx';
import { Heading } from '../ui/heading.tsx';
import { ConnectionNotice, QueryBoundary } from '../ui/query-boundary.tsx';
import { MerchantShop } from './merchant-shop.tsx';

interface AppBridge {
  idToken: () => Promise<string>;
}

/** Defined only when embedded in the Shopify admin. Otherwise the install cookie identifies the shop. */
export const appBridge = (globalThis as { shopify?: AppBridge }).shopify;

function UnauthenticatedNotice() {
  return (
    <Heading
      order={1}
      title="Open Tidemark from your shop"
      about="You find it under Apps in your Shopify admin."
      actions={
        !appBridge && (
          <Button component="a" href={`${SUB_PATH}/auth`}>
            Connect a shop
          </Button>
        )
      }
    />
  );
}

export function MerchantPage() {
  const query = useResource<MerchantShopView>('/shop', {
    enabled: ({ state }) => !hasStatus(state.error, 401) || appBridge !== undefined,
  });
  return (
    <Container size="lg" pb="xl">
      <Group component="header" justify="space-between" py="md" mb="sm">
        <Logo />
        <ColorSchemeToggle />
      </Group>
      <main>
        <ConnectionNotice />
        <PauseNotice />
        <Stack gap="lg">
          {hasStatus(query.error, 401) ? (
            <UnauthenticatedNotice />
          ) : (
            <QueryBoundary query={query}>{(shop) => <MerchantShop shop={shop} />}</QueryBoundary>
          )}
        </Stack>
      </main>
    </Container>
  );
}

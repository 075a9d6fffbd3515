import { Group } from '@mantine/core';
import { useState } from 'react';
import type { ShopCheckView } from '../../src/fleet/check-shop.ts';
import { getErrorTopic } from '../help/topics.ts';
import { ActionButton } from '../ui/action-button.tsx';
import { Notice } from '../ui/notice.tsx';

export function ConnectionTest({ domain }: { domain: string }) {
  const [result, setResult] = useState<ShopCheckView>();
  return (
    <>
      <Group>
        <ActionButton
          label="Test the connection"
          send={(api) => api.post<ShopCheckView>(`/shops/${domain}/check`)}
          onDone={setResult}
        />
      </Group>
      {result?.ok && (
        <Notice tone="good" title="Shopify accepts the credentials">
          {result.scopes && `Scopes: ${result.scopes.join(', ')}`}
        </Notice>
      )}
      {result?.error && (
        <Notice tone="bad" help={getErrorTopic(result.errorCode)} title={result.error}>
          {result.fix}
        </Notice>
      )}
    </>
  );
}

import { Button, Group, List, Stack, Text } from '@mantine/core';
import type { ApiKeyView } from '../../src/access/api-key-view.ts';
import { useResource } from '../api/use-resource.ts';
import { useViewer } from '../api/viewer.ts';
import { describeShops, formatCountWithNoun } from '../text.ts';
import { ActionButton } from '../ui/action-button.tsx';
import { closeDialog, openDialog } from '../ui/dialog.tsx';
import { QueryBoundary } from '../ui/query-boundary.tsx';

function DescendantList({ keys }: { keys: ApiKeyView[] }) {
  if (keys.length === 0) return null;
  return (
    <div>
      <Text fw={600}>This also revokes {formatCountWithNoun(keys.length, 'key')} created with it:</Text>
      <List size="sm" mt={4}>
        {keys.map(({ id, name, readOnly, shops }) => (
          <List.Item key={id}>
            <b>{name}</b> · {readOnly ? 'Read-only' : 'Full access'} · {describeShops(shops)}
          </List.Item>
        ))}
      </List>
    </div>
  );
}

/** Renders the confirmation only once the descendants of key `id` are listed. */
function RevokeConfirmation({ id }: { id: string }) {
  const query = useResource<{ data: ApiKeyView[] }>(`/api-keys/${id}/descendants`, { gcTime: 0 });
  return (
    <QueryBoundary query={query}>
      {({ data }) => (
        <Stack>
          <Text>The key stops working at once, and whoever signed in with it is signed out.</Text>
          <DescendantList keys={data} />
          <Group justify="end" gap="xs">
            <Button variant="default" onClick={closeDialog}>
              Go back
            </Button>
            <ActionButton
              label={data.length > 0 ? `Revoke ${data.length + 1} keys` : 'Revoke'}
              variant="filled"
              color="red.9"
              send={(api) => api.delete(`/api-keys/${id}`)}
              onDone={closeDialog}
            />
          </Group>
        </Stack>
      )}
    </QueryBoundary>
  );
}

export function RevokeKeyButton({ apiKey: { id, name } }: { apiKey: ApiKeyView }) {
  if (useViewer().readOnly) return null;
  const content = <RevokeConfirmation id={id} />;
  return (
    <Button
      variant="default"
      size="xs"
      c="var(--bad)"
      onClick={() => openDialog({ title: `Revoke ${name}?`, content, size: 'md' })}
    >
      Revoke
    </Button>
  );
}

import type { ApiKeyView } from '../../src/access/api-key-view.ts';
import { ListPage } from '../operator/list-page.tsx';
import { describeShops } from '../text.ts';
import { Time } from '../time/time.tsx';
import { DialogButton } from '../ui/dialog.tsx';
import { Empty } from '../ui/empty.tsx';
import { STATUS_COLUMN } from '../ui/status.tsx';
import type { Column } from '../ui/table.tsx';
import { ApiKeyForm } from './api-key-form.tsx';
import { RevokeKeyButton } from './revoke-key-button.tsx';

const COLUMNS: Column<ApiKeyView>[] = [
  {
    title: 'Key',
    kind: 'prose',
    renderCell: ({ name }) => <b>{name}</b>,
    renderSecondaryText: ({ id }) => id,
  },
  STATUS_COLUMN,
  { title: 'Access', renderCell: ({ readOnly }) => (readOnly ? 'Read-only' : 'Full') },
  { title: 'Shops', kind: 'text', renderCell: ({ shops }) => describeShops(shops) },
  { title: 'Last used', renderCell: ({ lastUsedAt }) => <Time at={lastUsedAt} /> },
  { title: 'Ends', renderCell: ({ revokedAt, expiresAt }) => <Time at={revokedAt ?? expiresAt} withClock /> },
];

const renderActions = (key: ApiKeyView) => key.status === 'active' && <RevokeKeyButton apiKey={key} />;

export function ApiKeysPage() {
  return (
    <ListPage
      title="API keys"
      help="apiKeys"
      about="For colleagues, clients and scripts. A key sees only its own shops."
      path="/api-keys"
      addButton={
        <DialogButton label="Create a key" variant="filled">
          <ApiKeyForm />
        </DialogButton>
      }
      columns={COLUMNS}
      actions={renderActions}
      empty={<Empty title="No keys yet">A key has a name, expires, and can be revoked at once.</Empty>}
    />
  );
}

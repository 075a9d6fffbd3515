import type { AppView } from '../../src/install/apps/view.ts';
import type { InvitationView } from '../../src/install/invitations/view.ts';
import { useResource } from '../api/use-resource.ts';
import { InstallFailureNotices } from '../apps/install-failure-notices.tsx';
import { Link } from '../ui/link.tsx';
import { Notice } from '../ui/notice.tsx';

const POLL_INTERVAL_MS = 1500;

/** Polls `invitation` while it is open and renders its install status. */
export function InstallStatus({ invitation }: { invitation: InvitationView }) {
  const { status, domain } =
    useResource<InvitationView>(`/invitations/${invitation.id}`, {
      refetchInterval: ({ state }) => (state.data?.status ?? 'open') === 'open' && POLL_INTERVAL_MS,
      // An operator who opens the install link does so in another tab.
      refetchIntervalInBackground: true,
    }).data ?? invitation;
  if (status === 'used' && domain)
    return (
      <Notice tone="good" title="Connected">
        <Link to={`/shops/${domain}`}>{domain}</Link> has installed the app.
      </Notice>
    );
  if (status !== 'open')
    return <Notice tone="warn" help="invitations" title={`The invitation is ${status}`} />;
  const isInvitedApp = ({ id, shops }: AppView) =>
    invitation.appId ? id === invitation.appId : (shops?.includes(domain ?? '') ?? true);
  return (
    <>
      <InstallFailureNotices filter={isInvitedApp} />
      <Notice tone="busy" title="Waiting for the install">
        {domain && 'The install link that Shopify gives for the app works as well. '}
        You can close this: the shop appears in the fleet once it has installed the app.
      </Notice>
    </>
  );
}

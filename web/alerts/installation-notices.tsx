import { useFleet } from '../fleet/use-fleet.ts';
import { Link } from '../ui/link.tsx';
import { Notice } from '../ui/notice.tsx';

/** Renders the failures that have no incident: of database writes and of alert channels. */
export function InstallationNotices() {
  const { writeFailure, failingAlertChannels = [] } = useFleet().data ?? {};
  return (
    <>
      {writeFailure && (
        <Notice tone="bad" help="health" title={`Database writes fail: ${writeFailure}`}>
          No records are stored or delivered until PostgreSQL accepts writes again.
        </Notice>
      )}
      {failingAlertChannels.map(({ id, name, error }) => (
        <Notice
          key={id}
          tone="bad"
          title={`Alert channel “${name}” is failing`}
          action={<Link to="/alert-channels">See alert channels</Link>}
        >
          Its latest message was not sent: {error}
        </Notice>
      ))}
    </>
  );
}

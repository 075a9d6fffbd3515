import { Page } from '../operator/page.tsx';
import { Link } from '../ui/link.tsx';
import { IncidentList } from './incident-list.tsx';
import { InstallationNotices } from './installation-notices.tsx';

export function IncidentsPage() {
  return (
    <Page
      title="Incidents"
      help="incidents"
      about={
        <>
          What went wrong and how to fix it. <Link to="/alert-channels">Alert channels</Link> are notified
          when one begins and ends.
        </>
      }
    >
      <InstallationNotices />
      <IncidentList />
    </Page>
  );
}

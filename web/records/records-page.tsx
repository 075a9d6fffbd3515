import { useParams } from 'react-router';
import { Page } from '../operator/page.tsx';
import { RecordSearch } from './record-search.tsx';
import { RecordTimeline } from './record-timeline.tsx';

export function RecordsPage() {
  return (
    <Page
      title="Records"
      help="missingRecord"
      about="Where is order #1042? Find a record to see when it was read and each attempt to deliver it."
    >
      <RecordSearch />
    </Page>
  );
}

export function RecordPage() {
  const { id = '' } = useParams();
  return (
    <Page title="Where is this record?">
      <RecordTimeline eventId={id} />
    </Page>
  );
}

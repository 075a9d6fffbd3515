import { useParams } from 'react-router';
import { Page } from '../operator/page.tsx';
import { ImportReport } from './import-report.tsx';

export function ImportPage() {
  const { id = '' } = useParams();
  return (
    <Page title="Import report" help="importing">
      <ImportReport key={id} id={id} />
    </Page>
  );
}

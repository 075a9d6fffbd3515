import { Page } from '../operator/page.tsx';
import { TabPanels } from '../ui/tab-panels.tsx';
import { useUrlState } from '../ui/use-url-state.ts';
import { RunTimeline } from './run-timeline.tsx';
import { QuarantinedRecordList } from './quarantined-record-list.tsx';

export function RunsPage() {
  const [tab, setTab] = useUrlState('tab');
  return (
    <Page title="Runs" help="runs" about="Every read of every shop, newest first.">
      <TabPanels
        selectedTab={tab}
        onSelect={setTab}
        panels={{ Timeline: <RunTimeline />, 'Set aside': <QuarantinedRecordList /> }}
      />
    </Page>
  );
}

import { Page } from '../operator/page.tsx';
import { TabPanels } from '../ui/tab-panels.tsx';
import { useUrlState } from '../ui/use-url-state.ts';
import { CallList } from './call-list.tsx';
import { TriggerSettings } from './trigger-settings.tsx';

export function CallsPage() {
  const [tab, setTab] = useUrlState('tab');
  return (
    <Page title="Calls & triggers">
      <TabPanels
        selectedTab={tab}
        onSelect={setTab}
        panels={{ 'Scheduled calls': <CallList />, 'External triggers': <TriggerSettings /> }}
      />
    </Page>
  );
}

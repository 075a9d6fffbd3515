import { Paper, Text } from '@mantine/core';
import type { FleetShopView } from '../../src/fleet/list-shops.ts';
import { ActivityChart } from '../chart/activity-chart.tsx';
import { HelpLink } from '../help/help-link.tsx';
import { ShopReport } from '../reports/shop-report.tsx';
import { ActiveBackfills } from '../runs/active-backfills.tsx';
import { RepairPrompt } from '../runs/repair-prompt.tsx';
import { RunTimeline } from '../runs/run-timeline.tsx';
import { QuarantinedRecordList } from '../runs/quarantined-record-list.tsx';
import { formatCountWithNoun } from '../text.ts';
import { Time } from '../time/time.tsx';
import { PropertyList } from '../ui/property-list.tsx';
import { Section } from '../ui/heading.tsx';
import { RecordCounts } from './record-counts.tsx';
import { ShopDestinations } from './shop-delivery.tsx';
import { Watermarks } from './watermarks.tsx';
import { WebhookStatus } from './webhook-status.tsx';

export function ShopOverview({ shop }: { shop: FleetShopView }) {
  return (
    <>
      {shop.canRepair && <RepairPrompt shop={shop.domain} />}
      <ActiveBackfills shop={shop.domain} />
      <ShopReport path={`/shops/${shop.domain}/report`} />
      <Paper p="md">
        <PropertyList
          of={{
            'Goes to': <ShopDestinations shop={shop} />,
            Schedule: shop.scheduleDescription,
            'Last run': <Time at={shop.lastRunAt} withClock />,
            'Next run': <Time at={shop.nextRunAt} withClock fallback="None" />,
            'Polling ends': shop.endsAt && <Time at={shop.endsAt} withClock />,
            Track: shop.track === 'new' ? 'New records only' : 'Every change',
            'Milestones since': shop.milestonesSince && <Time at={shop.milestonesSince} withClock />,
            Backlog: formatCountWithNoun(shop.delivery.pending, 'delivery', 'deliveries'),
          }}
        />
        {shop.productsHint && (
          <Text mt="sm" size="sm" c="dimmed">
            {shop.productsHint}
            <HelpLink topic="scopes" />
          </Text>
        )}
      </Paper>
      <RecordCounts shop={shop} />
      <Watermarks shop={shop} />
      <WebhookStatus shop={shop} />
      <ActivityChart shop={shop.domain} />
      {shop.warnings.some(({ code }) => code === 'set_aside') && (
        <Section title="Set-aside records">
          <QuarantinedRecordList shop={shop.domain} />
        </Section>
      )}
      <Section title="Runs">
        <RunTimeline shop={shop.domain} />
      </Section>
    </>
  );
}

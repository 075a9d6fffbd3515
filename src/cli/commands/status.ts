import { getInstallation } from '../../fleet/installation.ts';
import type { FleetShopView } from '../../fleet/list-shops.ts';
import { type FleetView, getFleetOverview } from '../../fleet/overview.ts';
import { UNHEALTHY_STATUSES, LAGGING_STATUSES } from '../../fleet/status/statuses.ts';
import { EXIT_CODES, type ExitCode, type Invocation } from '../invocation.ts';
import { listAllShops } from '../listings/shops.ts';
import { formatCount } from '../terminal/format.ts';
import { withApp } from '../with-app.ts';
import { formatPause } from '../terminal/format-pause.ts';

const MAX_LISTED_SHOPS = 20;

const formatStatus = (status: string): string => status.replaceAll('_', ' ');

function formatSummary({ total, caughtUp, overallStatuses }: FleetView): string {
  if (total === 0) return 'No shops yet. Add one with `tidemark shops add SHOP`.';
  const unhealthyCounts = Object.entries(overallStatuses).flatMap(([status, count]) =>
    count > 0 && status !== 'healthy' ? `${count} ${formatStatus(status)}` : [],
  );
  return `${caughtUp} of ${formatCount(total, 'shop')} caught up${unhealthyCounts.length > 0 ? ` (${unhealthyCounts.join(', ')})` : ''}`;
}

const formatErrorLines = (reason: string | null, fix: string | null): string[] =>
  [reason, fix && `Fix: ${fix}`].flatMap((line) => (line ? `  ${line}` : []));

const formatUnhealthyShop = ({ domain, overall, statusReason, fix, delivery }: FleetShopView): string[] => [
  '',
  `${domain}: ${formatStatus(overall)}`,
  ...formatErrorLines(statusReason, fix),
  ...formatErrorLines(delivery.reason, delivery.fix),
];

export function showStatusCommand(invocation: Invocation): Promise<ExitCode> {
  return withApp(invocation, async (app) => {
    const fleet = await getFleetOverview(app);
    const shops = await listAllShops(app, { overall: UNHEALTHY_STATUSES.join(), order: 'worst' });
    const { pending, dead } = fleet.deliveries;
    const shopsBehind = shops.filter(({ status }) => LAGGING_STATUSES.includes(status));
    const { paused, pausedAt } = await getInstallation(app);
    invocation.out.printResult({ ...fleet, paused, pausedAt, shopsBehind, shopsInTrouble: shops }, [
      ...(pausedAt ? [formatPause(pausedAt)] : []),
      formatSummary(fleet),
      fleet.hasDestination
        ? `Deliveries: ${pending} pending, ${dead} dead`
        : 'No destination yet. Add one with `tidemark destinations add URL --shops SHOP`.',
      ...fleet.failingAlertChannels.map(({ name, error }) => `Alert channel "${name}" is failing: ${error}`),
      ...shops.slice(0, MAX_LISTED_SHOPS).flatMap(formatUnhealthyShop),
      ...(shops.length > MAX_LISTED_SHOPS
        ? ['', `And ${shops.length - MAX_LISTED_SHOPS} more: see \`tidemark shops list\`.`]
        : []),
    ]);
    return paused || fleet.inTrouble > 0 ? EXIT_CODES.failure : EXIT_CODES.ok;
  });
}

import type { ComponentProps } from 'react';
import type { OverallStatus } from '../../src/fleet/status/statuses.ts';
import { Status } from '../ui/status.tsx';

/** The badge style and label of each overall status. */
export const OVERALL_STATUS_BADGES: Record<
  OverallStatus,
  [is: ComponentProps<typeof Status>['is'], label: string]
> = {
  reconnect: ['reconnect', 'Reconnect'],
  failing: ['failing', 'Failing'],
  delivery_failing: ['failing', 'Delivery failing'],
  no_destination: ['failing', 'No destination'],
  late: ['late', 'Late'],
  delivery_behind: ['late', 'Delivery behind'],
  incomplete: ['incomplete', 'Incomplete'],
  throttled: ['throttled', 'Throttled'],
  uninstalled: ['uninstalled', 'Uninstalled'],
  new: ['new', 'New'],
  paused: ['paused', 'Paused'],
  healthy: ['healthy', 'Healthy'],
};

export function ShopStatus({ overall }: { overall: OverallStatus }) {
  const [is, label] = OVERALL_STATUS_BADGES[overall];
  return <Status is={is} label={label} />;
}

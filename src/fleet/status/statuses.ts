// The dashboard loads this module, so it has no imports.

/** In descending severity. `listStatusRules` has the evaluation order. */
export const STATUSES = [
  'reconnect',
  'failing',
  'late',
  'incomplete',
  'throttled',
  'uninstalled',
  'new',
  'paused',
  'healthy',
] as const;

export type ShopStatus = (typeof STATUSES)[number];

export const LAGGING_STATUSES: ShopStatus[] = ['reconnect', 'failing', 'late', 'incomplete', 'throttled'];

/** The statuses of a shop that is intentionally not polled, and therefore needs no destination. */
export const INACTIVE_STATUSES: ShopStatus[] = ['paused', 'uninstalled'];

/** In descending order of severity. */
export const SHOP_DELIVERY_STATUSES = ['failing', 'none', 'behind', 'healthy'] as const;

export type ShopDeliveryStatus = (typeof SHOP_DELIVERY_STATUSES)[number];

/** The more severe of a shop's status and its delivery status, in descending severity. */
export const OVERALL_STATUSES = [
  'reconnect',
  'failing',
  'delivery_failing',
  'no_destination',
  'late',
  'delivery_behind',
  'incomplete',
  'throttled',
  'uninstalled',
  'new',
  'paused',
  'healthy',
] as const;

export type OverallStatus = (typeof OVERALL_STATUSES)[number];

/** Statuses in which records unintentionally fail to reach a destination. */
export const UNHEALTHY_STATUSES: OverallStatus[] = [
  ...LAGGING_STATUSES,
  'delivery_failing',
  'no_destination',
  'delivery_behind',
];

export interface Statuses {
  status: ShopStatus;
  delivery: ShopDeliveryStatus;
  overall: OverallStatus;
}

import type { Verification } from '../../sync/verify/result.ts';
import { formatCount, formatTable } from './format.ts';

/** Returns one line with the outcome, the order counts and the revenue in each currency. */
export function formatVerificationSummary(verification: Verification): string {
  const { isClean, foundCount, expectedCount, excludedCount, otherCurrencies } = verification;
  const differences = verification.differenceCounts.map(
    ({ count, label }) => `${count.toLocaleString('en')} ${label}`,
  );
  const totals = [
    `${foundCount.toLocaleString('en')} of ${formatCount(expectedCount, 'order')}`,
    ...[verification, ...otherCurrencies].map(({ foundRevenue, expectedRevenue, currency }) =>
      `${foundRevenue} of ${expectedRevenue} ${currency ?? ''}`.trimEnd(),
    ),
    ...(excludedCount > 0 ? [`${excludedCount.toLocaleString('en')} excluded`] : []),
  ];
  return `${isClean ? 'no difference' : differences.join(', ')} (${totals.join(', ')})`;
}

/** Returns the lines that list the differences, the exclusions and the result of a repair. */
export function formatVerificationDetails(verification: Verification): string[] {
  const { differences, differenceCounts, exclusions, doubledCount, resubscribedCount, repairedCount } =
    verification;
  const unlistedCount = differenceCounts.reduce((sum, { count }) => sum + count, 0) - differences.length;
  const rows = differences.map(({ type, recordId, orderName, expectedRevenue, foundRevenue }) => [
    orderName === null ? `Customer ${recordId}` : `Order ${orderName}`,
    differenceCounts.find((entry) => entry.type === type)?.label ?? type,
    expectedRevenue ?? '-',
    type === 'missing' ? '-' : (foundRevenue ?? '-'),
  ]);
  return [
    ...(rows.length > 0 ? formatTable([['RECORD', 'DIFFERENCE', 'SHOPIFY', 'CRM'], ...rows]) : []),
    ...(unlistedCount > 0 ? [`and ${unlistedCount.toLocaleString('en')} more`] : []),
    ...exclusions.map(({ count, description }) => `${formatCount(count, 'order')} excluded. ${description}`),
    ...(resubscribedCount > 0
      ? [
          `${formatCount(resubscribedCount, 'unsubscribed customer')} subscribed again, in another shop or in the CRM.`,
        ]
      : []),
    ...(doubledCount > 0 ? ['A repair deletes nothing. Remove doubled orders in the CRM.'] : []),
    ...(repairedCount > 0
      ? [`Queued ${formatCount(repairedCount, 'record')} for repair. Verify again to confirm.`]
      : []),
  ];
}

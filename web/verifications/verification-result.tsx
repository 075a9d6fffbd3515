import { Stack, Text } from '@mantine/core';
import type { Difference, Verification } from '../../src/sync/verify/result.ts';
import { formatMoney } from '../reports/format.ts';
import { capitalizeFirstLetter, formatCount, formatCountWithNoun } from '../text.ts';
import { PropertyList } from '../ui/property-list.tsx';
import { SecondaryText } from '../ui/secondary-text.tsx';
import { Status } from '../ui/status.tsx';
import { type Column, Table } from '../ui/table.tsx';

/** Returns text such as "2 missing, 1 doubled", which is empty if there is no difference. */
export const formatDifferenceCounts = ({ differenceCounts }: Verification) =>
  differenceCounts.map(({ count, label }) => `${formatCount(count)} ${label}`).join(', ');

export const formatOrderCounts = ({ foundCount, expectedCount }: Verification) =>
  `${formatCount(foundCount)} of ${formatCountWithNoun(expectedCount, 'order')}`;

export const formatRevenue = (verification: Verification, field: 'expectedRevenue' | 'foundRevenue') =>
  [verification, ...verification.otherCurrencies]
    .map((totals) => formatMoney(totals[field], totals.currency ?? '').trimEnd())
    .join(' + ');

export function VerificationStatus({ verification }: { verification: Verification }) {
  if (!verification.isClean) return <Status is="failing" label="Differs from Shopify" />;
  return verification.expectedCount + verification.unsubscribedCount > 0 ? (
    <Status is="healthy" label="Matches Shopify" />
  ) : (
    <Status is="skipped" label="Nothing to compare" />
  );
}

const formatAmount = (amount: string | null) => (amount === null ? '–' : formatMoney(amount, '').trimEnd());

const DIFFERENCE_COLUMNS: Column<Difference & { label: string }>[] = [
  {
    title: 'Record',
    kind: 'text',
    renderCell: ({ orderName, recordId }) => orderName ?? `Customer ${recordId}`,
    renderSecondaryText: ({ label }) => capitalizeFirstLetter(label),
  },
  { title: 'Shopify', kind: 'number', renderCell: ({ expectedRevenue }) => formatAmount(expectedRevenue) },
  {
    title: 'CRM',
    kind: 'number',
    renderCell: ({ type, foundRevenue }) => formatAmount(type === 'missing' ? null : foundRevenue),
  },
];

/** Renders the totals, the exclusions and the differences of `verification`. */
export function VerificationResult({ verification }: { verification: Verification }) {
  const { differences, exclusions, doubledCount, unsubscribedCount, wronglySubscribedCount } = verification;
  const { differenceCounts, resubscribedCount } = verification;
  const differenceCount = differenceCounts.reduce((sum, { count }) => sum + count, 0);
  const getLabel = ({ type }: Difference) =>
    differenceCounts.find((entry) => entry.type === type)?.label ?? type;
  return (
    <Stack>
      <PropertyList
        of={{
          'In the CRM': formatOrderCounts(verification),
          'Revenue in Shopify': formatRevenue(verification, 'expectedRevenue'),
          'Revenue in the CRM': formatRevenue(verification, 'foundRevenue'),
          'Unsubscribes in the CRM':
            unsubscribedCount > 0 &&
            `${formatCount(unsubscribedCount - wronglySubscribedCount)} of ${formatCount(unsubscribedCount)}`,
          'Subscribed again later':
            resubscribedCount > 0 &&
            `${formatCountWithNoun(resubscribedCount, 'customer')}, in another shop or in the CRM`,
        }}
      />
      {exclusions.length > 0 && (
        <div>
          <Text fw={600}>Excluded</Text>
          {exclusions.map(({ reason, count, description }) => (
            <Text key={reason}>
              {formatCountWithNoun(count, 'order')}. {description}
            </Text>
          ))}
        </div>
      )}
      {differences.length > 0 && (
        <Stack gap="xs">
          <Text fw={600}>{formatDifferenceCounts(verification)}</Text>
          {doubledCount > 0 && <Text>A repair deletes nothing. Remove doubled orders in the CRM.</Text>}
          <Table
            narrow
            label="Differences"
            columns={DIFFERENCE_COLUMNS}
            rows={differences.map((difference, index) => ({
              ...difference,
              id: index,
              label: getLabel(difference),
            }))}
          />
          {differenceCount > differences.length && (
            <SecondaryText>
              The first {formatCount(differences.length)} of {formatCount(differenceCount)} differences
            </SecondaryText>
          )}
        </Stack>
      )}
    </Stack>
  );
}

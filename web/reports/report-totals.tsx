import { Box, Group, SimpleGrid, Text } from '@mantine/core';
import type { ReportView } from '../../src/reports/report.ts';
import type { Totals } from '../../src/reports/totals.ts';
import { formatCountWithNoun } from '../text.ts';
import { SecondaryText } from '../ui/secondary-text.tsx';
import { formatMoney } from './format.ts';
import { REPORT_SERIES } from './series.ts';

const DESCRIBE_TOTALS = {
  revenue: ({ orderCount, refundedAmount, currency }: Totals) =>
    formatCountWithNoun(orderCount, 'order') +
    (Number(refundedAmount) > 0 ? ` · ${formatMoney(refundedAmount, currency)} refunded` : ''),
  abandonedAmount: ({ abandonedCount }: Totals) => formatCountWithNoun(abandonedCount, 'checkout'),
  recoveredRevenue: ({ recoveredCount }: Totals) =>
    `${formatCountWithNoun(recoveredCount, 'order')} that followed an abandonment`,
};

export function ReportTotals({ report }: { report: ReportView }) {
  return (
    <SimpleGrid cols={{ base: 1, sm: 3 }} verticalSpacing="sm">
      {REPORT_SERIES.map(({ name, label, color, resource }) => (
        <div key={name}>
          <Group gap={6}>
            <Box w={10} h={10} bdrs={3} bg={color} />
            <Text size="sm">{label}</Text>
          </Group>
          {[report, ...report.otherCurrencies].map((totals) => (
            <div key={totals.currency}>
              <Text fz={24} fw={650} lh={1.3}>
                {report.resources.includes(resource) || Number(totals[name]) > 0
                  ? formatMoney(totals[name], totals.currency)
                  : '–'}
              </Text>
              <SecondaryText>
                {report.resources.includes(resource)
                  ? DESCRIBE_TOTALS[name](totals)
                  : `The shop's ${resource} are not synced`}
              </SecondaryText>
            </div>
          ))}
        </div>
      ))}
    </SimpleGrid>
  );
}

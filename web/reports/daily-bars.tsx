import '@mantine/charts/styles.css';
import { BarChart } from '@mantine/charts';
import { memo } from 'react';
import type { ReportView } from '../../src/reports/report.ts';
import { formatDay, formatMoney } from './format.ts';
import { REPORT_SERIES } from './series.ts';

const COMPACT_NUMBER = new Intl.NumberFormat('en', { notation: 'compact' });

function DailyBars({ report, height }: { report: ReportView; height: number }) {
  const series = REPORT_SERIES.filter(({ resource }) => report.resources.includes(resource));
  return (
    <BarChart
      h={height}
      dataKey="day"
      data={report.days.map((day) => ({
        day: formatDay(day.date, report.days.length > 365 ? 'd LLL yy' : 'd LLL'),
        ...Object.fromEntries(series.map(({ name }) => [name, Number(day[name])])),
      }))}
      series={series.map(({ name, label, color }) => ({ name, label, color }))}
      valueFormatter={(value) => formatMoney(String(value), report.currency)}
      tickLine="none"
      gridColor="var(--line)"
      textColor="var(--mantine-color-dimmed)"
      xAxisProps={{ interval: 'equidistantPreserveStart', minTickGap: 24, height: 24 }}
      yAxisProps={{
        width: 'auto',
        tickCount: 4,
        tickFormatter: (value: number) => COMPACT_NUMBER.format(value),
      }}
      barChartProps={{
        title: `Amounts by day in ${report.currency}`,
        barGap: 0,
        margin: { top: 8, right: 4 },
      }}
    />
  );
}

// Memoized because rendering is slow and the parent re-renders more often than `report` changes.
export default memo(DailyBars);

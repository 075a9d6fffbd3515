import '@mantine/charts/styles.css';
import { BarChart } from '@mantine/charts';
import { memo, use } from 'react';
import type { ChartView } from '../../src/fleet/chart.ts';
import { RESOURCES } from '../../src/shopify/resources.ts';
import { capitalizeFirstLetter, formatCount } from '../text.ts';
import { parseInTimeZone } from '../time/format.ts';
import { ZoneContext } from '../time/time.tsx';

const SERIES = RESOURCES.map((name) => ({
  name,
  label: capitalizeFirstLetter(name),
  color: `var(--${name})`,
}));

function HourlyBars({ hours, height }: { hours: ChartView['hours']; height: number }) {
  const zone = use(ZoneContext);
  return (
    <BarChart
      h={height}
      type="stacked"
      dataKey="hour"
      data={hours.map((hour) => ({ ...hour, hour: parseInTimeZone(hour.start, zone).toFormat('HH:mm') }))}
      series={SERIES}
      valueFormatter={formatCount}
      tickLine="none"
      gridColor="var(--line)"
      textColor="var(--mantine-color-dimmed)"
      xAxisProps={{ interval: 'equidistantPreserveStart', minTickGap: 24, height: 24 }}
      yAxisProps={{ allowDecimals: false, width: 'auto', tickCount: 3 }}
      barChartProps={{ title: 'Records by hour', margin: { top: 8, right: 4 } }}
    />
  );
}

// Memoized because rendering is slow and the parent re-renders more often than `hours` changes.
export default memo(HourlyBars);

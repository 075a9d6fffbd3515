import { Box, Group, Paper, Skeleton, Text, Title } from '@mantine/core';
import { lazy, Suspense, use } from 'react';
import type { ChartView } from '../../src/fleet/chart.ts';
import { RESOURCES } from '../../src/shopify/resources.ts';
import { appendQuery } from '../api/client.ts';
import { useResource } from '../api/use-resource.ts';
import { formatCount } from '../text.ts';
import { ZoneContext } from '../time/time.tsx';
import { QueryBoundary } from '../ui/query-boundary.tsx';

const HEIGHT = 124;

// Loaded lazily, because the chart library is as large as the rest of the bundle.
const HourlyBars = lazy(() => import('./hourly-bars.tsx'));

export function ActivityChart({ shop }: { shop?: string }) {
  const zone = use(ZoneContext);
  const query = useResource<ChartView>(appendQuery('/fleet/chart', { shop }), { refetchInterval: 15_000 });
  const getResourceTotal = (resource: (typeof RESOURCES)[number]) =>
    query.data?.hours.reduce((sum, hour) => sum + hour[resource], 0) ?? 0;
  return (
    <Paper component="section" p="md" pb="xs">
      <Group justify="space-between" gap="xs" mb="sm">
        <Title order={2} size="sm">
          Records in the last 24 hours{' '}
          <Text span size="xs" c="dimmed" fw={400}>
            {zone}
          </Text>
        </Title>
        <Group gap="sm" style={{ rowGap: 0 }}>
          {query.data &&
            RESOURCES.map((resource) => (
              <Group key={resource} gap={6}>
                <Box w={10} h={10} bdrs={3} bg={`var(--${resource})`} />
                <Text size="xs">
                  <b>{formatCount(getResourceTotal(resource))}</b> {resource}
                </Text>
              </Group>
            ))}
        </Group>
      </Group>
      <QueryBoundary query={query}>
        {({ hours }) => (
          <Suspense fallback={<Skeleton height={HEIGHT} />}>
            <HourlyBars hours={hours} height={HEIGHT} />
          </Suspense>
        )}
      </QueryBoundary>
    </Paper>
  );
}

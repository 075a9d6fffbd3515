import { Paper } from '@mantine/core';
import { use } from 'react';
import type { Page } from '../../src/platform/paging.ts';
import type { RunView } from '../../src/sync/runs/find-runs.ts';
import { useResource } from '../api/use-resource.ts';
import { formatCountWithNoun, formatCount } from '../text.ts';
import { formatTimeRange } from '../time/format.ts';
import { ZoneContext } from '../time/time.tsx';
import { Section } from '../ui/heading.tsx';
import { Status } from '../ui/status.tsx';
import { BackfillControl, BackfillProgress } from './backfill-controls.tsx';

const getUnfinishedRuns = (page?: Page<RunView>) => page?.data.filter(({ finishedAt }) => !finishedAt) ?? [];

/** Renders unfinished backfills separately, because newer polls move them off the first page of the run list. */
export function ActiveBackfills({ shop }: { shop: string }) {
  const zone = use(ZoneContext);
  const { data } = useResource<Page<RunView>>(`/shops/${shop}/runs?kind=backfill`, {
    refetchInterval: ({ state }) => (getUnfinishedRuns(state.data).length > 0 ? 1000 : 10_000),
  });
  return getUnfinishedRuns(data).map((run) => (
    <Paper key={run.id} p="md">
      <Section
        title="Backfill"
        status={<Status is={run.status} />}
        about={`${run.window ? formatTimeRange(run.window, zone) : ''} · ${formatCountWithNoun(run.counts.read, 'record')} read, ${formatCount(run.counts.new)} new`}
        actions={<BackfillControl run={run} />}
      >
        <BackfillProgress run={run} />
      </Section>
    </Paper>
  ));
}

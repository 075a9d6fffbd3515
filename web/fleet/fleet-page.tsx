import { Stack } from '@mantine/core';
import { serverReachableStore } from '../api/client.ts';
import { ActivityChart } from '../chart/activity-chart.tsx';
import { AddDestinationButton } from '../destinations/add-destination.tsx';
import { QueryBoundary } from '../ui/query-boundary.tsx';
import { Notice } from '../ui/notice.tsx';
import { FirstSteps } from './first-steps.tsx';
import { Headline } from './headline.tsx';
import { ShopList } from './shop-list.tsx';
import { useFleet, useTabTitle } from './use-fleet.ts';
import { InstallationNotices } from '../alerts/installation-notices.tsx';

export function FleetPage() {
  useTabTitle('Fleet');
  const query = useFleet();
  const stale = !serverReachableStore.useValue() || query.isError;
  return (
    <Stack gap="md">
      <InstallationNotices />
      <QueryBoundary query={query}>
        {(fleet) =>
          fleet.total === 0 ? (
            <FirstSteps hasDestination={fleet.hasDestination} />
          ) : (
            <>
              <Headline fleet={fleet} stale={stale} />
              {!fleet.hasDestination && (
                <Notice
                  tone="warn"
                  help="shopsDestination"
                  title="There is no destination yet"
                  action={<AddDestinationButton />}
                >
                  Records are read and stored, but sent nowhere. You can replay them once there is one.
                </Notice>
              )}
              <ActivityChart />
              <ShopList />
            </>
          )
        }
      </QueryBoundary>
    </Stack>
  );
}

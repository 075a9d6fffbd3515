import type { MerchantShopView } from '../../src/fleet/merchant-shop.ts';
import { DeliveryLog } from '../deliveries/delivery-log.tsx';
import { PrivacyRequests } from '../privacy/privacy-requests.tsx';
import { RecordSearch } from '../records/record-search.tsx';
import { ShopReport } from '../reports/shop-report.tsx';
import { ShopStatus } from '../shops/overall-status.tsx';
import { ShopWarnings } from '../shops/shop-notices.tsx';
import { Watermarks } from '../shops/watermarks.tsx';
import { Time, ZoneContext } from '../time/time.tsx';
import { DialogHost } from '../ui/dialog.tsx';
import { Heading } from '../ui/heading.tsx';
import { PauseButton } from '../ui/on-off-buttons.tsx';
import { TabPanels } from '../ui/tab-panels.tsx';
import { useUrlState } from '../ui/use-url-state.ts';
import { NextStep } from './next-step.tsx';
import { MerchantDestinations } from './merchant-destinations.tsx';

export function MerchantShop({ shop }: { shop: MerchantShopView }) {
  const [tab, setTab] = useUrlState('tab');
  const { name, domain, overall, paused, pausedBy, timezone, nextRunAt } = shop;
  return (
    <ZoneContext value={timezone}>
      <Heading
        order={1}
        title={name}
        status={<ShopStatus overall={overall} />}
        about={
          <>
            {domain}
            {nextRunAt && (
              <>
                {' '}
                · next poll <Time at={nextRunAt} />
              </>
            )}
          </>
        }
        actions={pausedBy !== 'operator' && <PauseButton path="/shop" paused={paused} />}
      />
      <NextStep shop={shop} onOpenTab={setTab} />
      {/* `NextStep` explains the status `incomplete`, and only an operator can retry a set-aside record. */}
      <ShopWarnings warnings={shop.warnings.filter(({ code }) => code !== 'set_aside')} />
      <TabPanels
        selectedTab={tab}
        onSelect={setTab}
        panels={{
          Overview: (
            <>
              <ShopReport path="/shop/report" />
              <Watermarks shop={shop} />
            </>
          ),
          Records: <RecordSearch />,
          Destinations: <MerchantDestinations />,
          Deliveries: <DeliveryLog />,
          Privacy: <PrivacyRequests />,
        }}
      />
      <DialogHost />
    </ZoneContext>
  );
}

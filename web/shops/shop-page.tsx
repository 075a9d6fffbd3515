import { useParams } from 'react-router';
import type { FleetShopView } from '../../src/fleet/list-shops.ts';
import { IncidentList } from '../alerts/incident-list.tsx';
import { useResource } from '../api/use-resource.ts';
import { DeliveryLog } from '../deliveries/delivery-log.tsx';
import { ItemPage } from '../operator/item-page.tsx';
import { Page } from '../operator/page.tsx';
import { RecordSearch } from '../records/record-search.tsx';
import { BackfillButton } from '../runs/backfill-button.tsx';
import { ZoneContext } from '../time/time.tsx';
import { ActionButton } from '../ui/action-button.tsx';
import { PauseButton } from '../ui/on-off-buttons.tsx';
import { TabPanels } from '../ui/tab-panels.tsx';
import { useUrlState } from '../ui/use-url-state.ts';
import { ShopStatus } from './overall-status.tsx';
import { ReconnectButton } from './reconnect.tsx';
import { DeliveryNotice } from './shop-delivery.tsx';
import { ShopNotices } from './shop-notices.tsx';
import { ShopOverview } from './shop-overview.tsx';
import { ShopSettings } from './shop-settings.tsx';

function ShopActions({ shop }: { shop: FleetShopView }) {
  const path = `/shops/${shop.domain}`;
  return (
    <>
      <ActionButton
        variant="filled"
        label="Sync now"
        send={(api) => api.post(`${path}/runs`, { kind: 'poll' })}
        successMessage="A poll is on its way."
      />
      <ActionButton
        label="Sweep"
        send={(api) => api.post(`${path}/runs`, { kind: 'sweep' })}
        successMessage="A sweep is looking for records that Shopify listed late."
      />
      <BackfillButton shop={shop} />
      <PauseButton path={path} paused={shop.paused} />
    </>
  );
}

function Shop({ shop }: { shop: FleetShopView }) {
  const [tab, setTab] = useUrlState('tab');
  const { domain, name, status, timezone } = shop;
  return (
    <ZoneContext value={timezone}>
      <Page
        title={name}
        status={<ShopStatus overall={shop.overall} />}
        about={`${domain} · ${timezone}`}
        actions={status !== 'uninstalled' && <ShopActions shop={shop} />}
      >
        <ShopNotices shop={shop} reconnect={<ReconnectButton shop={shop} variant="filled" />} />
        <DeliveryNotice shop={shop} />
        <TabPanels
          selectedTab={tab}
          onSelect={setTab}
          panels={{
            Overview: <ShopOverview shop={shop} />,
            Records: <RecordSearch shop={domain} />,
            Deliveries: <DeliveryLog shop={domain} />,
            Incidents: <IncidentList shop={domain} />,
            Settings: <ShopSettings shop={shop} />,
          }}
        />
      </Page>
    </ZoneContext>
  );
}

export function ShopPage() {
  const { domain = '' } = useParams();
  const query = useResource<FleetShopView>(`/shops/${encodeURIComponent(domain)}`);
  return <ItemPage query={query}>{(shop) => <Shop shop={shop} />}</ItemPage>;
}

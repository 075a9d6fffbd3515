import {
  IconAlertTriangle,
  IconApps,
  IconBell,
  IconBuildingStore,
  IconClockPlay,
  IconKey,
  IconListDetails,
  IconMailForward,
  IconRefresh,
  IconReport,
  IconSearch,
  IconSend,
  IconShieldLock,
  IconWebhook,
  type TablerIcon,
} from '@tabler/icons-react';
import type { ComponentType } from 'react';
import type { FleetView } from '../../src/fleet/overview.ts';
import { ApiKeysPage } from '../access/api-keys-page.tsx';
import { AuditPage } from '../access/audit-page.tsx';
import { ChannelsPage } from '../alerts/channels-page.tsx';
import { IncidentsPage } from '../alerts/incidents-page.tsx';
import { AppsPage } from '../apps/apps-page.tsx';
import { CallsPage } from '../calls/calls-page.tsx';
import { DeliveriesPage } from '../deliveries/deliveries-page.tsx';
import { DestinationsPage } from '../destinations/destinations-page.tsx';
import { DigestsPage } from '../digests/digests-page.tsx';
import { FleetPage } from '../fleet/fleet-page.tsx';
import { InvitationsPage } from '../invitations/invitations-page.tsx';
import { PrivacyPage } from '../privacy/privacy-page.tsx';
import { RecordsPage } from '../records/records-page.tsx';
import { RunsPage } from '../runs/runs-page.tsx';

interface MenuPage {
  path: string;
  name: string;
  icon: TablerIcon;
  page: ComponentType;
  /** Set if the page is unavailable to a viewer who is limited to a list of shops. */
  requiresAllShops?: true;
  /** Returns the error count for the menu item's badge. */
  getErrorCount?: (fleet: FleetView) => number;
}

export const MENU: Record<string, MenuPage[]> = {
  Watch: [
    {
      path: '/',
      name: 'Fleet',
      icon: IconBuildingStore,
      page: FleetPage,
      getErrorCount: (fleet) => fleet.inTrouble,
    },
    { path: '/records', name: 'Records', icon: IconSearch, page: RecordsPage },
    {
      path: '/deliveries',
      name: 'Deliveries',
      icon: IconSend,
      page: DeliveriesPage,
      getErrorCount: (fleet) => fleet.deliveries.dead,
    },
    {
      path: '/incidents',
      name: 'Incidents',
      icon: IconAlertTriangle,
      page: IncidentsPage,
      getErrorCount: (fleet) => fleet.openIncidents,
    },
    { path: '/runs', name: 'Runs', icon: IconRefresh, page: RunsPage },
  ],
  'Set up': [
    { path: '/apps', name: 'Apps', icon: IconApps, page: AppsPage, requiresAllShops: true },
    { path: '/destinations', name: 'Destinations', icon: IconWebhook, page: DestinationsPage },
    { path: '/alert-channels', name: 'Alert channels', icon: IconBell, page: ChannelsPage },
    {
      path: '/calls',
      name: 'Calls & triggers',
      icon: IconClockPlay,
      page: CallsPage,
      requiresAllShops: true,
    },
    { path: '/digests', name: 'Daily digests', icon: IconReport, page: DigestsPage },
  ],
  Access: [
    {
      path: '/invitations',
      name: 'Invitations',
      icon: IconMailForward,
      page: InvitationsPage,
      requiresAllShops: true,
    },
    { path: '/api-keys', name: 'API keys', icon: IconKey, page: ApiKeysPage },
    { path: '/privacy-requests', name: 'Privacy requests', icon: IconShieldLock, page: PrivacyPage },
    { path: '/audit', name: 'Audit log', icon: IconListDetails, page: AuditPage },
  ],
};

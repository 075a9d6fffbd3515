import type pg from 'pg';
import { getDestinationName } from '../delivery/destination-name.ts';
import { formatCount, formatTable } from './terminal/format.ts';

const MAX_LISTED_DESTINATIONS = 100;
const MAX_LISTED_SHOPS = 3;

interface Destination {
  id: string;
  kind: string;
  name: string;
  origin: string;
  /** Null means all shops. */
  shops: string[] | null;
  pending: number;
}

export interface Recipients {
  destinations: Destination[];
  alertChannels: { id: string; kind: string; name: string | null }[];
}

/** Lists the enabled destinations, calls and alert channels. Reads no encrypted column, so it needs no key. */
export async function listRecipients(client: pg.PoolClient): Promise<Recipients> {
  const destinations = await client.query<
    Omit<Destination, 'name'> & Record<'name' | 'defaultName', string | null>
  >(`
    SELECT id, kind, name, default_name AS "defaultName", origin,
      CASE WHEN owner_shop_id IS NOT NULL THEN ARRAY(SELECT domain FROM shops WHERE id = d.owner_shop_id)
        WHEN NOT all_shops THEN ARRAY(SELECT domain FROM destination_shops WHERE destination_id = d.id ORDER BY seq)
      END AS shops,
      (SELECT count(*)::int FROM deliveries WHERE status = 'pending' AND destination_id = d.id) AS pending
    FROM destinations d WHERE NOT disabled ORDER BY owner_shop_id NULLS FIRST, created_at, id`);
  const alertChannels = await client.query<Recipients['alertChannels'][number]>(
    'SELECT id, kind, name FROM alert_channels WHERE NOT disabled AND sealed_settings IS NOT NULL ORDER BY created_at, id',
  );
  return {
    destinations: destinations.rows.map(({ defaultName, ...row }) => ({
      ...row,
      name: getDestinationName({ ...row, defaultName }),
    })),
    alertChannels: alertChannels.rows,
  };
}

function formatShops({ kind, shops }: Destination): string {
  if (kind === 'call' || shops?.length === 0) return '-';
  if (!shops) return 'all';
  return shops.length > MAX_LISTED_SHOPS ? formatCount(shops.length, 'shop') : shops.join(',');
}

export function formatRecipients({ destinations, alertChannels }: Recipients): string[] {
  const rows = destinations
    .slice(0, MAX_LISTED_DESTINATIONS)
    .map((row) => [row.kind, row.origin, formatShops(row), row.pending, row.name]);
  const omittedCount = destinations.length - rows.length;
  const channelNames = alertChannels.map(({ kind, name }) => (name ? `${name} (${kind})` : kind));
  return [
    ...(rows.length > 0
      ? ['It will send to:', ...formatTable([['KIND', 'ORIGIN', 'SHOPS', 'PENDING', 'NAME'], ...rows])]
      : ['It has no enabled destination.']),
    ...(omittedCount > 0 ? [`And ${omittedCount} more: see \`tidemark destinations list\`.`] : []),
    ...(channelNames.length > 0 ? [`Alert channels: ${channelNames.join(', ')}`] : []),
  ];
}

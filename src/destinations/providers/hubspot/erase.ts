import { z } from 'zod';
import type { EventResult } from '../../../delivery/delivery-result.ts';
import type { ContactKeys } from '../crm/contact.ts';
import type { Fields } from '../crm/fields.ts';
import type { RejectedResult } from '../crm/bisect.ts';
import { listPurchaseIds } from './associations.ts';
import { toRejectedResult } from './client.ts';
import type { Api } from './contacts.ts';
import { findContacts } from './find-contacts.ts';
import { buildObjectRequest, type Write } from './objects.ts';
import { listMappedProperties, KEY_PROPERTY_NAME, PERSONAL_PROPERTIES } from './properties.ts';

/**
 * Clears personal properties on the orders and carts that Tidemark wrote, which outlive the contact. Amounts and
 * line items are retained.
 */
async function clearPurchases(
  { client, objects }: Api,
  contactId: string,
  fields: Fields | null,
): Promise<RejectedResult | 'cleared' | 'not listed'> {
  for (const type of ['orders', 'carts'] as const) {
    const names = [...PERSONAL_PROPERTIES[type], ...listMappedProperties(type, fields)];
    const properties = Object.fromEntries(names.map((name) => [name, '']));
    const ids = await listPurchaseIds(client, contactId, type);
    if (!ids) return 'not listed';
    const existingObjects = await objects.readObjects(type, ids, [KEY_PROPERTY_NAME]);
    const writes = existingObjects
      .filter((object) => object.properties[KEY_PROPERTY_NAME])
      .map(({ id }): Write => ({ target: id, properties }));
    await objects.writeObjects(type, 'update', writes);
    const rejectedResult = writes.find((write) => write.rejectedResult)?.rejectedResult;
    if (rejectedResult) return rejectedResult;
  }
  return 'cleared';
}

/** Deletes `contacts` permanently by id. Deleting by email would blocklist the address even if no contact had it. */
export async function eraseContacts(
  api: Api,
  contacts: ContactKeys[],
  fields: Fields | null,
): Promise<EventResult> {
  const ids = new Set([...(await findContacts(api.objects, contacts)).values()].map(({ id }) => id));
  let noteSuffix = "and cleared the buyer's details from orders and carts";
  for (const objectId of ids) {
    const purchases = await clearPurchases(api, objectId, fields);
    if (typeof purchases === 'object') return purchases;
    if (purchases === 'not listed')
      noteSuffix = 'but HubSpot did not list its orders and carts, which keep their addresses';
    const response = await api.client.sendRequest(
      buildObjectRequest('contacts', 'gdpr-delete', { objectId }),
      z.object({}),
    );
    if (response.error && response.status !== 404) return toRejectedResult(response.error);
  }
  return ids.size > 0
    ? { type: 'delivered', note: `Deleted the contact permanently, ${noteSuffix}` }
    : { type: 'skipped', reason: 'HubSpot has no contact for this buyer' };
}

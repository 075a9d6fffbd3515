// Fills the mock CRMs directly, because delivering a long history within their rate limits takes a quarter of an hour.
// Each order is a copy of one that Tidemark wrote, so that responses have their real size.
import { buildRecordKey } from '../../src/destinations/providers/crm/parse-event.ts';
import { KEY_PROPERTY_NAME } from '../../src/destinations/providers/hubspot/properties.ts';
import { EXTERNAL_ID_FIELD, toExternalId } from '../../src/destinations/providers/salesforce/values.ts';

/** Per vendor: lists the orders that it holds, and adds a copy of one with the given values. */
const ORDER_STORES = {
  klaviyo: (crm) => ({
    templates: [...crm.getAccount().profiles.values()]
      .flatMap(({ events }) => [...events.values()])
      .filter(({ metric }) => metric === 'Placed Order'),
    addCopy(event, { domain, key, id, email, time, total }) {
      const account = crm.getAccount();
      const properties = { ...event.properties, Shop: domain, OrderId: id };
      const profile = account.upsert({ attributes: { email } });
      account.recordEvent(profile, { ...event, uniqueId: key, time, value: Number(total), properties });
    },
  }),
  hubspot: ({ account: { tables } }) => ({
    templates: [...tables.orders.objects.values()],
    addCopy: ({ properties }, { domain, key, id, total }) =>
      tables.orders.add({
        ...properties,
        [KEY_PROPERTY_NAME]: key,
        hs_external_order_id: id,
        hs_source_store: domain,
        hs_total_price: total,
      }),
  }),
  salesforce: ({ org }) => ({
    templates: org.table('Opportunity').rows,
    addCopy: (row, { key, total }) =>
      org.insert('Opportunity', {
        ...row,
        [EXTERNAL_ID_FIELD]: toExternalId(key),
        Amount: Number(total),
        ContactId: null,
      }),
  }),
};

/** Adds every order of `shop` to `crm`, which must hold at least one delivered order. */
export function fillCrm(crm, { domain, orders }) {
  const { templates, addCopy } = ORDER_STORES[crm.destination.kind](crm);
  for (const [index, { id: orderId, details }] of orders.entries()) {
    const id = String(orderId);
    addCopy(templates[index % templates.length], {
      domain,
      key: buildRecordKey(domain, 'order', id),
      id,
      email: details.email,
      time: new Date(details.processedAt).toISOString(),
      total: details.totalPrice,
    });
  }
}

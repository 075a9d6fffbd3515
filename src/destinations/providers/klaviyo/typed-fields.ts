import type { Contact } from '../crm/contact.ts';
import {
  type FieldOwner,
  type Fields,
  type FieldValues,
  getMappedType,
  parseFieldName,
} from '../crm/fields.ts';
import { addSegmentFields, buildSegmentProperties } from '../crm/segments.ts';

/**
 * Adds the segment properties to `contacts`, and converts mapped amounts to numbers. Klaviyo infers a property's type
 * from its JSON value.
 */
export function applyTypedFields(contacts: Contact[], fields: Fields | null): void {
  const amountFields = Object.keys(fields ?? {})
    .map(parseFieldName)
    .filter(({ owner, property }) => getMappedType(fields, owner, property) === 'money');
  const convertAmounts = (values: FieldValues, valueOwner: FieldOwner): void => {
    for (const { owner, property } of amountFields)
      if (owner === valueOwner && property in values) values[property] = Number(values[property]);
  };
  for (const { changes, allValues, entries } of contacts) {
    for (const values of [changes, allValues]) convertAmounts(values.fields, 'contact');
    for (const { purchase } of entries) if (purchase) convertAmounts(purchase.fields, purchase.kind);
  }
  addSegmentFields(
    contacts,
    (values) => ({
      ...buildSegmentProperties(values, undefined),
      ...(values.totalSpent && { shopify_total_spent_currency: values.totalSpent.currency }),
    }),
    fields,
  );
}

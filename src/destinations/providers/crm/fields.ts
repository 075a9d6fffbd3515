import { z } from 'zod';
import {
  type EventField,
  findEventField,
  formatUnknownPathError,
  getValueAtPath,
  isCustomerPath,
} from '../../transforms/paths.ts';
import { omitBlankValues } from './normalize.ts';

const MAX_FIELD_COUNT = 50;
const MAX_NAME_LENGTH = 200;

function validateFieldMapping(name: string, path: string): string | null {
  const { owner, property } = parseFieldName(name);
  if (!property.trim() || name.length > MAX_NAME_LENGTH)
    return `expected a property name of 1 to ${MAX_NAME_LENGTH} characters, received ${name.length}`;
  const field = findEventField(path);
  if (!field) return formatUnknownPathError(path);
  const isAvailable = field.events.some((type) => listFieldOwners(type).includes(owner));
  return isAvailable ? null : `no ${owner === 'contact' ? 'record' : owner} has the path ${path}`;
}

/** Maps each CRM property name to the path of its value in an event. */
export const fieldsInput = z.record(z.string(), z.string().trim()).superRefine((fields, context) => {
  const entries = Object.entries(fields);
  if (entries.length > MAX_FIELD_COUNT) {
    context.addIssue(`expected at most ${MAX_FIELD_COUNT} fields, received ${entries.length}`);
    return;
  }
  for (const [name, path] of entries) {
    const message = validateFieldMapping(name, path);
    if (message) context.addIssue({ code: 'custom', path: [name], message });
  }
});

export type Fields = z.output<typeof fieldsInput>;

/** Non-blank values, keyed by CRM property name. */
export type FieldValues = Record<string, unknown>;

export const FIELD_OWNERS = ['contact', 'order', 'checkout'] as const;

export type FieldOwner = (typeof FIELD_OWNERS)[number];

/** Returns the object types that an event of `type` is written to. */
export const listFieldOwners = (type: string): FieldOwner[] =>
  FIELD_OWNERS.filter((owner) =>
    owner === 'contact' ? type !== 'shop.digest' : type.startsWith(`${owner}.`),
  );

/**
 * Splits `name` into owner and property. `order.NAME` and `checkout.NAME` belong to the purchase, other names to
 * the contact.
 */
export function parseFieldName(name: string): { owner: FieldOwner; property: string } {
  const owner = FIELD_OWNERS.find((candidate) => name.startsWith(`${candidate}.`));
  return { owner: owner ?? 'contact', property: owner ? name.slice(owner.length + 1) : name };
}

/**
 * Returns the value of a contact property. A path that a customer record has is read from the customer, also in the
 * event of a purchase, so that an order's `data.tags` does not replace the customer's.
 */
function getContactValue(event: { type: string }, path: string): unknown {
  const customerPath = path.replace(/^data\.customer\./, 'data.');
  if (!path.startsWith('data.') || !isCustomerPath(customerPath)) return getValueAtPath(event, path);
  const isCustomerEvent = event.type.startsWith('customer.');
  return getValueAtPath(
    event,
    isCustomerEvent ? customerPath : `data.customer${customerPath.slice('data'.length)}`,
  );
}

/** Returns the values of the `fields` that belong to `owner`. `event` has the webhook payload format. */
export const extractFieldValues = (
  fields: Fields | null,
  owner: FieldOwner,
  event: { type: string },
): FieldValues =>
  omitBlankValues(
    Object.fromEntries(
      Object.entries(fields ?? {}).flatMap(([name, path]) => {
        const field = parseFieldName(name);
        if (field.owner !== owner) return [];
        return [
          [field.property, owner === 'contact' ? getContactValue(event, path) : getValueAtPath(event, path)],
        ];
      }),
    ),
  );

/** Returns the type of the value that `fields` maps to `property` of `owner`. A list counts as text. */
export function getMappedType(
  fields: Fields | null,
  owner: FieldOwner,
  property: string,
): EventField['type'] {
  const field = findEventField(
    fields?.[`${owner}.${property}`] ?? (owner === 'contact' ? fields?.[property] : undefined) ?? '',
  );
  return field && !field.isList ? field.type : 'text';
}

// Property definitions of each object type, and validation of their values.
import { z } from 'zod';
import { createValidationError } from './responses.ts';

export const OBJECT_TYPES = ['contacts', 'orders', 'carts', 'line_items'] as const;
export type ObjectType = (typeof OBJECT_TYPES)[number];
export type Properties = Record<string, string>;

const MAX_TEXT_LENGTH = 65_536;

export const optionsInput = z
  .array(z.looseObject({ label: z.string().min(1), value: z.string().regex(/^[^;]+$/) }))
  .min(1)
  .max(5000)
  .refine(
    (options) => new Set(options.map(({ label }) => label.toLowerCase())).size === options.length,
    'Option labels must be unique',
  );

export const propertyInput = z.object({
  name: z.string().regex(/^(?!hs_)[a-z][a-z0-9_]*$/),
  label: z.string().min(1),
  groupName: z.string(),
  type: z.enum(['string', 'number', 'datetime', 'bool', 'enumeration']),
  fieldType: z.enum(['text', 'textarea', 'number', 'date', 'booleancheckbox', 'checkbox']),
  options: optionsInput.optional(),
  description: z.string().default(''),
  hasUniqueValue: z.boolean().default(false),
});

export interface Property extends z.output<typeof propertyInput> {
  hubspotDefined?: true;
  modificationMetadata?: { readOnlyValue: boolean };
  /** A custom validation rule set by an account administrator. */
  accepts?: (value: string) => boolean;
}

type BuiltIn = Partial<Record<Property['type'] | 'readOnly', string>>;

const buildAddressPropertyNames = (kind: string): string =>
  ['street', 'city', 'state', 'postal_code', 'country'].map((part) => `hs_${kind}_address_${part}`).join(' ');

const PURCHASE = {
  string: `hs_currency_code hs_source_store hs_discount_codes hs_tags ${buildAddressPropertyNames('billing')} ${buildAddressPropertyNames('shipping')}`,
  number: 'hs_total_price hs_subtotal_price hs_tax hs_shipping_cost',
  datetime: 'hs_external_created_date hs_external_modified_date',
};

const BUILT_IN: Record<ObjectType, BuiltIn> = {
  contacts: {
    string:
      'email firstname lastname phone company address city state zip country jobtitle lifecyclestage hs_additional_emails',
    readOnly: 'hs_merged_object_ids lastmodifieddate',
  },
  orders: {
    string: `${PURCHASE.string} hs_order_name hs_external_order_id hs_external_order_status hs_payment_status
      hs_fulfillment_status hs_cancellation_reason hs_shipping_tracking_number hs_shipping_status_url
      hs_pipeline hs_pipeline_stage`,
    number: `${PURCHASE.number} hs_order_discount hs_refund_amount`,
    datetime: `${PURCHASE.datetime} hs_external_canceled_date`,
    readOnly: 'hs_closed_date',
  },
  carts: {
    ...PURCHASE,
    string: `${PURCHASE.string} hs_cart_name hs_external_cart_id hs_external_status hs_cart_url`,
    number: `${PURCHASE.number} hs_cart_discount`,
  },
  line_items: {
    string: 'name description hs_sku hs_images hs_url hs_line_item_currency_code',
    number: 'quantity price discount',
    readOnly: 'amount',
  },
};

export function createBuiltInProperties(objectType: ObjectType): Map<string, Property> {
  const properties = Object.entries(BUILT_IN[objectType]).flatMap(([propertyType, names]) =>
    names.split(/\s+/).map((name): Property => ({
      name,
      label: name,
      description: '',
      groupName: 'information',
      type: propertyType === 'readOnly' ? 'string' : (propertyType as Property['type']),
      fieldType: 'text',
      hasUniqueValue: name === 'email',
      hubspotDefined: true,
      modificationMetadata: { readOnlyValue: propertyType === 'readOnly' },
    })),
  );
  return new Map(properties.map((property) => [property.name, property]));
}

/**
 * Validates an email address. HubSpot requires a real top-level domain, so it rejects some addresses that Shopify
 * accepts.
 */
const isEmail = (text: string): boolean => /^[^\s@]+@[^\s@]+\.(?!con$|invalid$)[a-z]{2,}$/i.test(text);

function findPropertyError(
  name: string,
  value: string,
  property: Property | undefined,
  currencies: string[],
): string[] {
  if (!property) return ['PROPERTY_DOESNT_EXIST', `Property "${name}" does not exist`];
  if (property.modificationMetadata?.readOnlyValue) return ['READ_ONLY_VALUE', `"${name}" is read only`];
  if (value === '') return [];
  if (value.length > MAX_TEXT_LENGTH) return ['VALUE_TOO_LONG', `The value of "${name}" is too long`];
  if (name === 'email' && !isEmail(value)) return ['INVALID_EMAIL', `Email address ${value} is invalid`];
  if (name.endsWith('_currency_code') && !currencies.includes(value))
    return ['INVALID_OPTION', `"${value}" is not a part of the current effective currency codes`];
  if (name === 'price' && Number(value) < 0) return ['INVALID_PRICE', 'The price cannot be negative'];
  if (property.type === 'number' && !/^-?\d+(\.\d+)?$/.test(value))
    return ['INVALID_INTEGER', `${value} was not a valid number`];
  if (property.type === 'datetime' && !/^\d+$|^\d{4}-\d\d-\d\d/.test(value))
    return ['INVALID_LONG', `${value} was not a valid long`];
  if (property.type === 'bool' && !/^(true|false)$/.test(value))
    return ['INVALID_OPTION', `${value} was not one of the allowed options`];
  const isOption = (item: string): boolean =>
    property.options?.some((option) => option.value === item) ?? false;
  const unknownItem = property.type === 'enumeration' && value.split(';').find((item) => !isOption(item));
  if (unknownItem) return ['INVALID_OPTION', `${unknownItem} was not one of the allowed options`];
  return property.accepts?.(value) === false ? ['VALIDATION_RULE', 'A validation rule was not met'] : [];
}

export function validateProperties(
  values: Properties,
  definitions: Map<string, Property>,
  currencies: string[],
): void {
  const validationErrors = Object.entries(values).flatMap(([name, value]) => {
    const [error, message] = findPropertyError(name, value, definitions.get(name), currencies);
    return error ? { isValid: false, message, error, name } : [];
  });
  if (validationErrors.length === 0) return;
  throw createValidationError(`Property values were not valid: ${JSON.stringify(validationErrors)}`, {
    errors: validationErrors.map(({ message, error, name }) => ({
      message,
      code: error,
      context: { propertyName: [name] },
    })),
  });
}

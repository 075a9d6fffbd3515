import type { LineItem, OrderData, RecordData } from '../shopify/records.ts';

// Line item properties and metafields can contain a third party's email address or phone number, such as a gift
// card recipient's. Events stored by earlier versions have neither field.

export interface Mention {
  kind: 'email' | 'phone';
  /** The name of the property or metafield. */
  name: string;
  value: string;
}

const EMAIL = /^[^\s@]{1,64}@[^\s@]{3,255}$/;
/** Requires a leading `+`, because a bare number is as likely to be a date or a code. */
const PHONE = /^\+\d[\d ().-]{6,24}$/;

function parseMentions(name: string, text: string | null): Mention[] {
  const value = text?.trim() ?? '';
  if (EMAIL.test(value)) return [{ kind: 'email', name, value }];
  return PHONE.test(value) ? [{ kind: 'phone', name, value }] : [];
}

const findLineItemMentions = ({ properties = [] }: Partial<LineItem>): Mention[] =>
  properties.flatMap(({ name, value }) => parseMentions(name, value));

type MentionSource = Partial<Pick<OrderData, 'id' | 'lineItems' | 'metafields'>>;

export function findMentions(data: RecordData): Mention[] {
  const { lineItems = [], metafields }: MentionSource = data;
  return [
    ...lineItems.flatMap(findLineItemMentions),
    ...Object.entries(metafields ?? {}).flatMap(([namespace, values]) =>
      Object.entries(values).flatMap(([key, value]) => parseMentions(`${namespace}.${key}`, value)),
    ),
  ];
}

/**
 * Nulls each metafield with a mention that matches `shouldRemove`, and clears all properties of each line item with
 * one.
 */
export function removeMentions(data: RecordData, shouldRemove: (mention: Mention) => boolean): RecordData {
  const { lineItems, metafields }: MentionSource = data;
  const clearValues = (values: Record<string, string | null>): typeof values =>
    Object.fromEntries(
      Object.entries(values).map(([key, value]) => [
        key,
        parseMentions(key, value).some(shouldRemove) ? null : value,
      ]),
    );
  return {
    ...data,
    ...(lineItems && {
      lineItems: lineItems.map((line) =>
        findLineItemMentions(line).some(shouldRemove) ? { ...line, properties: [] } : line,
      ),
    }),
    ...(metafields && {
      metafields: Object.fromEntries(
        Object.entries(metafields).map(([namespace, values]) => [namespace, clearValues(values)]),
      ),
    }),
  };
}

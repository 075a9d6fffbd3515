// The GraphQL mappings of partial records.
import { z } from 'zod';
import { describeIssues } from '../../platform/parse-input.ts';
import type { CustomerConsent, OrderAmounts, PartialRecord, PartialResource } from '../partial-records.ts';
import type { InvalidRecord } from '../reader.ts';
import * as wire from '../wire-values.ts';
import { parseListedNode } from './mapping.ts';
import { amount, moneyWithCurrency, refund } from './sale-parts.ts';

const { createLenientSchema, optionalText } = wire;

// Times are not reformatted, because a partial record is neither stored nor sent.
const time = z.iso.datetime({ offset: true });
const optionalTime = createLenientSchema(time);

const commonShape = { id: wire.id, createdAt: time, updatedAt: time };

const toPartialRecord = (data: OrderAmounts | CustomerConsent): PartialRecord => ({
  id: data.id,
  timestamps: { createdAt: new Date(data.createdAt), updatedAt: new Date(data.updatedAt), completedAt: null },
  data,
});

const order = z
  .object({
    ...commonShape,
    name: optionalText,
    test: wire.flag,
    processedAt: optionalTime,
    cancelledAt: optionalTime,
    displayFinancialStatus: wire.lowerCased,
    totalPriceSet: z.object({ shopMoney: moneyWithCurrency }),
    currentTotalPriceSet: amount,
    refunds: wire.createLenientListSchema(refund),
  })
  .transform((raw): PartialRecord => {
    const { id, createdAt, updatedAt } = raw;
    const data: OrderAmounts = {
      id,
      createdAt,
      updatedAt,
      name: raw.name,
      test: raw.test ?? false,
      processedAt: raw.processedAt,
      cancelledAt: raw.cancelledAt,
      financialStatus: raw.displayFinancialStatus,
      currency: raw.totalPriceSet.shopMoney.currencyCode,
      totalPrice: raw.totalPriceSet.shopMoney.amount,
      currentTotalPrice: raw.currentTotalPriceSet,
      refunds: raw.refunds,
    };
    return toPartialRecord(data);
  });

const customer = z
  .object({
    ...commonShape,
    defaultEmailAddress: createLenientSchema(
      z.object({
        emailAddress: optionalText,
        marketingState: wire.consent,
        marketingUpdatedAt: optionalTime,
      }),
    ),
    defaultPhoneNumber: createLenientSchema(
      z.object({
        phoneNumber: optionalText,
        smsMarketingConsent: createLenientSchema(z.object({ state: wire.consent, updatedAt: optionalTime })),
      }),
    ),
  })
  .transform(
    ({ id, createdAt, updatedAt, defaultEmailAddress: email, defaultPhoneNumber: phone }): PartialRecord => {
      const data: CustomerConsent = {
        id,
        createdAt,
        updatedAt,
        email: email?.emailAddress ?? null,
        phone: phone?.phoneNumber ?? null,
        emailMarketing: email?.marketingState ?? null,
        emailMarketingUpdatedAt: email?.marketingUpdatedAt ?? null,
        smsMarketing: phone?.smsMarketingConsent?.state ?? null,
        smsMarketingUpdatedAt: phone?.smsMarketingConsent?.updatedAt ?? null,
      };
      return toPartialRecord(data);
    },
  );

const SCHEMAS: Record<PartialResource, z.ZodType<PartialRecord>> = {
  orders: z.compile(order),
  customers: z.compile(customer),
};

export function mapPartialNode(resource: PartialResource, raw: unknown): PartialRecord | InvalidRecord {
  const result = SCHEMAS[resource].safeParse(raw);
  return result.success ? result.data : { ...parseListedNode(raw), fault: describeIssues(result.error) };
}

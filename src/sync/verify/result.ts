// The result of a verification. It contains counts, amounts and record ids, and no buyer data.
import { z } from 'zod';
import { addDecimals } from '../../platform/decimal-sum.ts';

const MAX_LISTED_DIFFERENCES = 100;

/** Each follows a count of orders, which may be 1. */
const EXCLUSION_DESCRIPTIONS = {
  filter: "Not passed by the destination's filter.",
  events: "Not among the destination's events.",
  test_order: 'Placed as a test, and includeTestOrders is off.',
  before_sync_from: "Created before the shop's syncFrom, and not sent by a backfill.",
  erased: 'The buyer was erased.',
  currency: 'Written without an amount, because the CRM account lacks the currency.',
  unidentified_buyer: 'The buyer has no identifier that the CRM accepts.',
  skipped: 'Skipped by the destination. The delivery shows the reason.',
  invalid: 'Returned by Shopify in a format that could not be parsed.',
  not_read: 'No poll has read the current version yet.',
  in_outbox: 'The delivery is pending, or the CRM may still be processing it.',
} as const;

export type ExclusionReason = keyof typeof EXCLUSION_DESCRIPTIONS;

const DIFFERENCE_TYPES = {
  missing: { countField: 'missingCount', label: 'missing' },
  doubled: { countField: 'doubledCount', label: 'doubled' },
  mismatched: { countField: 'mismatchedCount', label: 'with another amount' },
  subscribed: { countField: 'wronglySubscribedCount', label: 'wrongly subscribed' },
} as const;

const differenceType = z.enum(Object.keys(DIFFERENCE_TYPES) as (keyof typeof DIFFERENCE_TYPES)[]);

const revenueTotalsShape = {
  currency: z.string().nullable(),
  expectedRevenue: z.string().describe('The revenue of the expected orders in Shopify'),
  foundRevenue: z.string().describe('The revenue of all their copies in the CRM'),
};

const differenceView = z.object({
  type: differenceType,
  recordId: z.string().describe("Shopify's id of the order, or of the customer if `type` is `subscribed`"),
  orderName: z.string().nullable(),
  expectedRevenue: z.string().nullable(),
  foundRevenue: z.string().nullable(),
});

/** The stored result. */
const verificationTotalsSchema = z.object({
  isClean: z.boolean().describe('True if no difference was found'),
  expectedCount: z.int().describe('Orders created in the range, without the excluded ones'),
  foundCount: z.int().describe('Expected orders with at least one copy in the CRM'),
  missingCount: z.int(),
  doubledCount: z.int().describe('Orders with several copies in the CRM'),
  mismatchedCount: z.int().describe('Orders whose only copy has another amount or currency'),
  ...revenueTotalsShape,
  otherCurrencies: z
    .array(z.object(revenueTotalsShape))
    .describe('The totals of orders that are not in `currency`'),
  unsubscribedCount: z
    .int()
    .describe('Unsubscribed customers who were updated in the range, without the resubscribed ones'),
  wronglySubscribedCount: z.int().describe('Those of them who are subscribed in the CRM'),
  resubscribedCount: z
    .int()
    .default(0)
    .describe('Unsubscribed customers who subscribed again later, in another shop or in the CRM'),
  excludedCount: z.int().describe('Orders that are not expected in the CRM, or not yet'),
  exclusions: z.array(
    z.object({
      reason: z.enum(Object.keys(EXCLUSION_DESCRIPTIONS) as ExclusionReason[]),
      description: z.string(),
      count: z.int(),
    }),
  ),
  differences: z.array(differenceView).describe(`The first ${MAX_LISTED_DIFFERENCES} differences`),
  repairedCount: z.int().describe('Records that `repair` queued. The other counts precede the repair'),
});

export const verificationView = z
  .object({
    ...verificationTotalsSchema.shape,
    differenceCounts: z
      .array(z.object({ type: differenceType, label: z.string(), count: z.int() }))
      .describe('The types of difference that were found, each with a label for display'),
  })
  .meta({ id: 'Verification' });

export type VerificationTotals = z.infer<typeof verificationTotalsSchema>;
export type Verification = z.infer<typeof verificationView>;
export type Difference = z.infer<typeof differenceView>;

/** The outcome of comparing one record. At most one of `difference` and `exclusion` is set. */
export interface Comparison {
  recordId: string;
  /** The timestamp by which the record belongs to a range. */
  recordTime: Date;
  difference?: Difference['type'];
  exclusion?: ExclusionReason;
  isResubscribed?: boolean;
  /** True if neither a repair nor the operator can correct `difference`. */
  isPermanent?: boolean;
  order?: { name: string | null; currency: string | null; expectedRevenue: string; foundRevenue: string };
}

/** Returns true if the record's current version was still on its way to the CRM. */
export const isInTransit = ({ exclusion }: Comparison): boolean =>
  exclusion === 'in_outbox' || exclusion === 'not_read';

/** Parses a stored result, and adds the fields that are derived from it. */
export function parseVerification(stored: unknown): Verification {
  const totals = verificationTotalsSchema.parse(stored);
  const differenceCounts = differenceType.options.flatMap((type) => {
    const { countField, label } = DIFFERENCE_TYPES[type];
    return totals[countField] > 0 ? { type, label, count: totals[countField] } : [];
  });
  return { ...totals, differenceCounts };
}

export const createEmptyVerification = (currency: string | null): VerificationTotals => ({
  isClean: true,
  expectedCount: 0,
  foundCount: 0,
  missingCount: 0,
  doubledCount: 0,
  mismatchedCount: 0,
  currency,
  expectedRevenue: '0.00',
  foundRevenue: '0.00',
  otherCurrencies: [],
  unsubscribedCount: 0,
  wronglySubscribedCount: 0,
  resubscribedCount: 0,
  excludedCount: 0,
  exclusions: [],
  differences: [],
  repairedCount: 0,
});

export function addExclusion(result: VerificationTotals, reason: ExclusionReason): void {
  result.excludedCount++;
  const exclusion = result.exclusions.find((candidate) => candidate.reason === reason);
  if (exclusion) exclusion.count++;
  else result.exclusions.push({ reason, description: EXCLUSION_DESCRIPTIONS[reason], count: 1 });
}

function addRevenue(result: VerificationTotals, order: NonNullable<Comparison['order']>): void {
  const { currency, expectedRevenue, foundRevenue } = order;
  if (result.expectedCount === 0) result.currency = currency;
  const totals = [result, ...result.otherCurrencies].find((candidate) => candidate.currency === currency);
  if (!totals) {
    result.otherCurrencies.push({ currency, expectedRevenue, foundRevenue });
    return;
  }
  totals.expectedRevenue = addDecimals(totals.expectedRevenue, expectedRevenue);
  totals.foundRevenue = addDecimals(totals.foundRevenue, foundRevenue);
}

/** Adds one comparison to the totals in `result`. */
export function addComparison(
  result: VerificationTotals,
  { recordId, difference, exclusion, isResubscribed, order }: Comparison,
): void {
  if (exclusion) {
    if (order) addExclusion(result, exclusion);
    return;
  }
  if (order) {
    addRevenue(result, order);
    result.expectedCount++;
    if (difference !== 'missing') result.foundCount++;
  } else result[isResubscribed ? 'resubscribedCount' : 'unsubscribedCount']++;
  if (!difference) return;
  result.isClean = false;
  result[DIFFERENCE_TYPES[difference].countField]++;
  if (result.differences.length < MAX_LISTED_DIFFERENCES)
    result.differences.push({
      type: difference,
      recordId,
      orderName: order?.name ?? null,
      expectedRevenue: order?.expectedRevenue ?? null,
      foundRevenue: order?.foundRevenue ?? null,
    });
}

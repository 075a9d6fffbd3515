import type { Op, Rule } from '../../../src/destinations/transforms/filter.ts';

export const OPERATOR_LABELS: Record<Op, string> = {
  eq: 'is',
  ne: 'is not',
  in: 'is one of',
  notIn: 'is none of',
  contains: 'contains',
  gt: 'is over',
  gte: 'is at least',
  lt: 'is under',
  lte: 'is at most',
  present: 'has a value',
  absent: 'is empty',
};

export const describeRule = ({ path, op, value = [] }: Rule) =>
  `${path} ${OPERATOR_LABELS[op]} ${[value].flat().join(', ')}`.trimEnd();

/** Replaces the API's zero-based rule indexes in `message` with one-based "Rule N" labels. */
export const formatRuleErrors = (message: string) =>
  message.replace(
    /(?<=^|; )(?:filter\.)?(\d+)\.(?:path|op|value): /g,
    (_, index) => `Rule ${Number(index) + 1}: `,
  );

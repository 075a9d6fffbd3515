import type { WithheldCause } from './reader.ts';

/** The reason that personal data is withheld: missing approval, or the shop's plan. */
export type PersonalDataLimit = Extract<WithheldCause, 'protected_data' | 'plan_limit'>;

/**
 * Returns the limit reported in `messages`, if any. The plan is checked first, because its message also contains
 * "not approved".
 */
export function parsePersonalDataLimit(messages: string[]): PersonalDataLimit | undefined {
  if (messages.some((message) => /only available on .{0,80}\bplans?\b/i.test(message))) return 'plan_limit';
  const lacksApproval = messages.some((message) => /not approved|protected customer/i.test(message));
  return lacksApproval ? 'protected_data' : undefined;
}

/**
 * Returns whether `mapping` marks a record with withheld fields. It is not compared with a full record, so an
 * approval is not detected as an edit.
 */
export const isPartialMapping = (mapping: string): boolean => mapping.endsWith('w');

export const toPartialMapping = (mapping: string): string =>
  isPartialMapping(mapping) ? mapping : `${mapping}w`;

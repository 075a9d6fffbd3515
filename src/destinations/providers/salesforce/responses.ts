// Classifies Salesforce responses. Its messages can contain buyer data, so `reason` is built only from error codes.
import {
  type EventResult,
  type SuspensionResult,
  DeliveryAbortError,
} from '../../../delivery/delivery-result.ts';
import { MINUTE, addMilliseconds } from '../../../platform/time.ts';

export type Failure = Extract<EventResult, { type: 'rejected' | 'retryable' }>;

/** The quota uses a rolling 24-hour window, so capacity recovers gradually. */
const QUOTA_COOLDOWN_MS = 15 * MINUTE;

const API_DISABLED_FIX =
  'The org needs an edition with API access, and the Run As user the permission "API Enabled" (Setup > Permission Sets > System Permissions).';

const FIXES: Record<string, string> = {
  API_DISABLED_FOR_ORG: API_DISABLED_FIX,
  API_CURRENTLY_DISABLED: API_DISABLED_FIX,
  INVALID_SESSION_ID:
    'Grant the app the scope "Manage user data via APIs (api)" in Setup > External Client App Manager, and check its IP restrictions.',
};

const EXPLANATIONS: Record<string, string> = {
  DUPLICATES_DETECTED: 'a duplicate rule blocks it; let the rule allow or skip the Run As user',
  FIELD_CUSTOM_VALIDATION_EXCEPTION: 'a validation rule of the org rejected the record',
  CANNOT_INSERT_UPDATE_ACTIVATE_ENTITY: 'an Apex trigger of the org failed on the record',
  CANNOT_EXECUTE_FLOW_TRIGGER: 'a flow of the org failed on the record',
  INSUFFICIENT_ACCESS_OR_READONLY: 'the Run As user has no permission to update or delete the record',
  INSUFFICIENT_ACCESS_ON_CROSS_REFERENCE_ENTITY:
    'the Run As user has no access to the related account or contact',
  STORAGE_LIMIT_EXCEEDED: "the org's data storage is full",
  UNABLE_TO_LOCK_ROW: 'the record is locked by another transaction',
};

const RETRYABLE_ERROR_CODES = new Set(['STORAGE_LIMIT_EXCEEDED', 'UNABLE_TO_LOCK_ROW']);

export function requireValue<Value>(value: Value | null | undefined): Value {
  if (value !== null && value !== undefined) return value;
  throw new DeliveryAbortError({
    type: 'unavailable',
    reason: 'the response body does not match the Salesforce schema: a required value is missing',
  });
}

/** Returns the first error code in a REST or SOAP `responseBody`. */
export const parseErrorCode = (responseBody: string): string | undefined =>
  /(?:"(?:error|status)Code"\s*:\s*"|<faultcode>\w+:|<statusCode>)([A-Z_]{1,80})\b/.exec(responseBody)?.[1];

/** Returns a suspension result if `responseBody` reports an org-wide error, otherwise null. */
export function parseSuspension(responseBody: string, now: Date): SuspensionResult | null {
  const code = parseErrorCode(responseBody) ?? '';
  const fix = FIXES[code];
  if (fix) return { type: 'revoked', reason: code, fix, responseBody };
  if (code !== 'REQUEST_LIMIT_EXCEEDED') return null;
  if (/concurrent/i.test(responseBody))
    return { type: 'slow_down', reason: "the org's concurrent request limit is exceeded", responseBody };
  const until = addMilliseconds(now, QUOTA_COOLDOWN_MS);
  return {
    type: 'quota_spent',
    reason: "the org's 24-hour API request quota is exceeded",
    until,
    responseBody,
  };
}

/** Builds the result of a failed write. `subject` names the record or operation, such as "the contact". */
export function buildFailure(subject: string, responseBody: string, fields: string[] = []): Failure {
  const code = parseErrorCode(responseBody) ?? 'no error code';
  const fieldNames = fields.filter((name) => /^\w{1,80}$/.test(name));
  const cause = fieldNames.length > 0 ? `${code} on ${fieldNames.join(', ')}` : code;
  const explanation = EXPLANATIONS[code];
  return {
    type: RETRYABLE_ERROR_CODES.has(code) ? 'retryable' : 'rejected',
    reason: `Salesforce rejected ${subject}${explanation ? `: ${explanation}` : ''} (${cause})`,
    responseBody,
  };
}

import type { Incident, IncidentKind } from '../../platform/database/prisma.ts';
import { getNetworkErrorFix } from '../../platform/network/network-error.ts';
import { getErrorFix, ERROR_FIXES, SWEEP_FAILED, SWEEP_FIX } from '../../shopify/errors.ts';
import { MAX_DEAD_COUNT } from './destination-rules.ts';
import type { IncidentWithSubject } from './subject.ts';
import { UNIDENTIFIED_BUYERS_CAUSE, UNIDENTIFIED_BUYERS_FIX } from '../../delivery/buyer-identification.ts';

interface MessageTemplate {
  headline: string;
  cause: string;
  fix: string;
  /** The headline for resolution `recovered`. */
  recoveryHeadline: string;
  /** The manual action that is still required after recovery. */
  followUpAction?: string;
  /** The reason for resolution `withdrawn`, if it is not that something was disabled. */
  withdrawalReason?: string;
  /** The headline for resolution `withdrawn` when data was lost. */
  lossHeadline?: string;
}

const FAILURE_HEADLINES: Partial<Record<string, string>> = {
  forbidden: 'Access denied (403 or missing scope)',
  not_approved: 'Access denied (customer data not approved)',
  blocked: 'Shop blocked by Shopify',
  frozen: 'Shop frozen',
  locked: 'Shop locked',
  gone: 'Shop not found',
  proxy_failed: 'Polls fail at the proxy',
  tls_failed: 'No secure connection to Shopify',
};

const formatList = (names: string[]): string => new Intl.ListFormat('en-GB').format(names);
const formatCount = (count: number | null, singular: string, plural: string): string =>
  `${count ?? 0} ${count === 1 ? singular : plural}`;

/** Formats the incident's `detail` and `httpStatus` as a sentence suffix. */
function formatLastError({ detail, httpStatus }: Incident): string {
  const status = httpStatus === null || detail?.includes(String(httpStatus)) ? null : `HTTP ${httpStatus}`;
  const text = detail?.replace(/\.$/, '');
  const errorText = text && status ? `${text} (${status})` : (text ?? status);
  return errorText ? `: ${errorText}.` : '.';
}

const buildPollFailureTemplate = (incident: Incident): MessageTemplate => ({
  headline: FAILURE_HEADLINES[incident.code ?? ''] ?? 'Polls keep failing',
  cause: `Tidemark cannot read ${formatList(incident.resources)}${formatLastError(incident)}`,
  fix: getErrorFix(incident.code) ?? ERROR_FIXES.internal,
  recoveryHeadline: 'Polls work again',
});

const buildSweepFailureTemplate = (incident: Incident): MessageTemplate => ({
  headline: 'Sweeps keep failing',
  cause: `Tidemark cannot check for ${formatList(incident.resources)} that the polls missed${formatLastError(incident)}`,
  fix: SWEEP_FIX,
  recoveryHeadline: 'Sweeps work again',
});

/** Returns the template for `destination_failing`. `incident.code` is the suspension cause or network error code. */
function buildDestinationFailureTemplate(incident: Incident): Omit<MessageTemplate, 'recoveryHeadline'> {
  switch (incident.code) {
    case 'revoked':
      return {
        headline: 'CRM credentials or setup need fixing',
        cause:
          'The credentials were revoked, or the CRM lacks a permission or a field. Its deliveries wait, and use no attempts.',
        fix: incident.detail ?? 'Update the credentials of the destination.',
      };
    case 'quota_spent':
      return {
        headline: 'Daily quota spent',
        cause: `The CRM's daily request quota is exceeded${formatLastError(incident)}`,
        fix: 'Nothing, if this is rare: deliveries wait, and go on when the quota is renewed. Otherwise have it raised.',
      };
    case 'slow_down':
      return {
        headline: 'Destination failing',
        cause: `The destination rejects every request as rate limited${formatLastError(incident)}`,
        fix: "Check the receiver's rate limit, and what else uses it. Deliveries wait, and use no attempts.",
      };
    default:
      return {
        headline: 'Destination failing',
        cause: `Requests keep failing${formatLastError(incident)}`,
        fix:
          getNetworkErrorFix(incident.code) ??
          'Check the receiver, and the URL and headers. Deliveries are retried, and catch up once it is back.',
      };
  }
}

const MESSAGE_TEMPLATES: Record<IncidentKind, (incident: Incident) => MessageTemplate> = {
  uninstalled: () => ({
    headline: 'App uninstalled',
    cause: 'The merchant uninstalled the app, so the shop is no longer polled.',
    fix: 'If that was not meant, have the merchant install the app again. Otherwise remove the shop.',
    recoveryHeadline: 'App installed again',
  }),
  unauthorized: () => ({
    headline: 'Credentials refused',
    cause: 'Shopify returns HTTP 401: the token was revoked or has expired, and could not be renewed.',
    fix: ERROR_FIXES.unauthorized,
    recoveryHeadline: 'Credentials work again',
  }),
  shop_failing: (incident) =>
    (incident.code === SWEEP_FAILED ? buildSweepFailureTemplate : buildPollFailureTemplate)(incident),
  throttled: ({ code }) => ({
    headline: 'Throttled by Shopify',
    cause: `A request exceeded Shopify's rate limit (${code === 'rest' ? 'HTTP 429' : 'THROTTLED or HTTP 429'}).`,
    fix: ERROR_FIXES.throttled,
    recoveryHeadline: 'No longer throttled',
  }),
  late: (incident) => ({
    headline: 'Polling is late',
    cause: `A poll was due over 5 minutes ago and none has succeeded since${formatLastError(incident)}`,
    fix: "Check that a worker is running and look at the shop's runs. The next poll catches up.",
    recoveryHeadline: 'Polling is on time again',
  }),
  set_aside: ({ count, resources }) => ({
    headline: 'Records set aside',
    cause: `${formatCount(count, 'record', 'records')} (${formatList(resources)}) could not be parsed. The others are forwarded as usual.`,
    fix: "See the reason on the shop's page, and retry once it is fixed.",
    recoveryHeadline: 'No records are set aside any more',
  }),
  destination_gone: () => ({
    headline: 'Destination disabled',
    cause: 'The destination returned HTTP 410 Gone, which requires the sender to stop.',
    fix: 'Correct its URL and enable it again, or remove it. Its events wait for it.',
    recoveryHeadline: 'Destination enabled again',
  }),
  destination_failing: (incident) => ({
    ...buildDestinationFailureTemplate(incident),
    recoveryHeadline: 'Destination works again',
  }),
  dead_deliveries: (incident) => ({
    headline: 'Dead deliveries',
    cause: `${incident.count === MAX_DEAD_COUNT ? 'At least ' : ''}${formatCount(incident.count, 'delivery', 'deliveries')} failed every retry${formatLastError(incident)}`,
    fix: "Fix the receiver, then replay the dead deliveries from the destination's page.",
    recoveryHeadline: 'No dead deliveries are left',
    lossHeadline: 'Dead deliveries lost',
    withdrawalReason: 'their retention ran out, and they were purged without having arrived.',
  }),
  buyers_unidentified: () => ({
    headline: 'Buyers not identified',
    cause: `A CRM ${UNIDENTIFIED_BUYERS_CAUSE}, so it has no contacts for them.`,
    fix: UNIDENTIFIED_BUYERS_FIX,
    recoveryHeadline: 'Buyers are identified again',
  }),
  no_destination: () => ({
    headline: 'Records go nowhere',
    cause: 'Records were read over 10 minutes ago, and no enabled destination matches them.',
    fix: 'Enable its destination. If it has none, add the shop to one and replay what has been stored.',
    recoveryHeadline: 'New records have a destination',
    followUpAction:
      "Records that were read while the shop had none are sent only by a replay, from the destination's page.",
  }),
  crm_differs: ({ count, detail }) => ({
    headline: 'The CRM differs from Shopify',
    cause: `A verification found ${formatCount(count, 'record', 'records')} missing, doubled, with another amount or wrongly subscribed in ${detail ?? 'the CRM'}.`,
    fix: 'Verify that range with repair, and remove doubled orders in the CRM. The next verification confirms the result.',
    recoveryHeadline: 'The CRM matches Shopify again',
    withdrawalReason: 'the destination is disabled, or no longer receives this shop.',
  }),
  verification_failing: ({ count, detail }) => ({
    headline: 'The CRM cannot be verified',
    cause: `The last ${count ?? 0} daily verifications of ${detail ?? 'the CRM'} failed, so missing orders would go unnoticed.`,
    fix: "Correct the error that the shop's page shows under Last verification, and verify again.",
    recoveryHeadline: 'The CRM is verified again',
    withdrawalReason: 'the shop is paused, or the destination is disabled or no longer receives it.',
  }),
  count_differs: ({ count, resources, detail }) => ({
    headline: 'Shopify counts more records than were read',
    cause: `A sweep could not find ${count ?? 0} of the ${formatList(resources)} that Shopify counts from ${detail ?? 'a range'}.`,
    fix: "Count those days again on the shop's page, since Shopify's lists can lag. If it stays, compare the records with Shopify's admin.",
    recoveryHeadline: 'Counts agree with Shopify again',
    withdrawalReason: 'it was not counted again for a week, and the difference is still not explained.',
  }),
};

const CALL_MESSAGE_TEMPLATES: typeof MESSAGE_TEMPLATES = {
  ...MESSAGE_TEMPLATES,
  destination_gone: () => ({
    headline: 'Scheduled call disabled',
    cause: 'The receiver returned HTTP 410 Gone, which requires the sender to stop.',
    fix: 'Correct its URL and enable it again, or remove it. Runs that it misses are not made up for.',
    recoveryHeadline: 'Scheduled call enabled again',
  }),
  destination_failing: (incident) => ({
    headline: 'Scheduled call failing',
    cause: `Requests keep failing${formatLastError(incident)}`,
    fix: getNetworkErrorFix(incident.code) ?? "Check the receiver, and the call's URL, headers and body.",
    recoveryHeadline: 'Scheduled call works again',
  }),
  dead_deliveries: (incident) => ({
    headline: 'Scheduled call given up',
    cause: `${formatCount(incident.count, 'run', 'runs')} failed every attempt${formatLastError(incident)}`,
    fix: "Fix the receiver, then replay the run from the call's page.",
    recoveryHeadline: 'No failed runs are left',
    withdrawalReason: 'the failed runs were purged without having been made.',
  }),
};

export const getMessageTemplate = (incident: IncidentWithSubject): MessageTemplate =>
  (incident.destination?.kind === 'call' ? CALL_MESSAGE_TEMPLATES : MESSAGE_TEMPLATES)[incident.kind](
    incident,
  );

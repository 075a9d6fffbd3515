import type { App } from '../../app.ts';
import { parseInput } from '../../platform/parse-input.ts';
import { executeBuyerRequest } from '../../privacy/execute-requests.ts';
import { readExport } from '../../privacy/exports.ts';
import {
  getPrivacyRequest,
  type OperatorRequest,
  operatorRequest,
  type PrivacyRequestView,
  queueOperatorRequest,
} from '../../privacy/requests.ts';
import { resolveShop } from '../arguments/names.ts';
import { addToAuditLog, withApp } from '../with-app.ts';
import type { Invocation } from '../invocation.ts';
import { formatCount } from '../terminal/format.ts';
import { requireConfirmation } from '../terminal/input.ts';

interface Input {
  shop: string;
  email?: string;
  phone?: string;
  customerId?: string;
  yes?: true;
}

const parseOperatorRequest = (
  kind: OperatorRequest['kind'],
  { shop, email, phone, customerId }: Input,
): OperatorRequest => parseInput(operatorRequest, { shop, kind, email, phone, customerId });

const formatNoMatch = (domain: string): string =>
  `Nothing matched: no stored event of ${domain} holds this buyer. Check the shop and the identifiers.`;

function formatErasureSummary({ shop, matched, events }: PrivacyRequestView): string {
  if (!matched) return formatNoMatch(shop);
  return events
    ? `Erased ${formatCount(events, 'event')} of ${shop}.`
    : `Removed this person from other buyers' events of ${shop}.`;
}

/**
 * Executes `request` and returns its id. Starts no workers, because they could deliver the data that is being
 * erased.
 */
async function executeRequest(app: App, request: OperatorRequest): Promise<string> {
  const queuedRequest = await queueOperatorRequest(app, request);
  await addToAuditLog(app, { action: 'privacy.requested', shop: request.shop, target: queuedRequest.id });
  await executeBuyerRequest(app, queuedRequest);
  return queuedRequest.id;
}

export function exportBuyerCommand(invocation: Invocation, input: Input): Promise<void> {
  return withApp(invocation, async (app) => {
    const { domain } = await resolveShop(app, input.shop);
    const request = parseOperatorRequest('export_buyer', { ...input, shop: domain });
    const id = await executeRequest(app, request);
    const content = await readExport(app, id);
    await addToAuditLog(app, { action: 'privacy.export_viewed', shop: request.shop, target: id });
    if (!(await getPrivacyRequest(app, id)).matched) invocation.out.printNotice(formatNoMatch(domain));
    invocation.out.printResult(content, JSON.stringify(content, null, 2).split('\n'));
  });
}

export function eraseBuyerCommand(invocation: Invocation, input: Input): Promise<void> {
  return withApp(invocation, async (app) => {
    const { domain, name } = await resolveShop(app, input.shop, { exactOnly: input.yes });
    const request = parseOperatorRequest('erase_buyer', { ...input, shop: domain });
    const question = `Erase this buyer from ${domain} (${name}), with the deliveries that have not gone out?`;
    if (!input.yes) await requireConfirmation(question, 'Nothing was erased.', invocation);
    const completedRequest = await getPrivacyRequest(app, await executeRequest(app, request));
    invocation.out.printResult(completedRequest, [
      `${formatErasureSummary(completedRequest)} The buyer's records up to now are never stored again.`,
      'What a CRM has received already must be erased there.',
    ]);
  });
}

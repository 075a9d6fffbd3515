import { deleteDestination } from '../../destinations/delete.ts';
import { getDestination } from '../../destinations/list.ts';
import { sendTest, testSendInput } from '../../destinations/test-send.ts';
import type { DestinationView } from '../../destinations/view.ts';
import { parseInput } from '../../platform/parse-input.ts';
import { resolveDestinationId } from '../arguments/names.ts';
import { addToAuditLog, withApp } from '../with-app.ts';
import { EXIT_CODES, type ExitCode, type Invocation } from '../invocation.ts';
import { listAllDestinations } from '../listings/destinations.ts';
import { formatCount, formatTable } from '../terminal/format.ts';
import { requireConfirmation } from '../terminal/input.ts';
import { formatMissingCurrenciesWarning, formatUnknownShopsWarning } from '../terminal/destination-notes.ts';

const TABLE_HEADER = ['ID', 'STATUS', 'PENDING', 'DEAD', 'LAST RESULT', 'URL', 'SHOPS', 'NAME'];

function formatShopScope({ merchantShop, shops }: Pick<DestinationView, 'merchantShop' | 'shops'>): string {
  const domains = merchantShop ? [merchantShop] : shops;
  if (!domains) return 'all';
  const [firstDomain, secondDomain] = domains;
  return firstDomain && !secondDomain ? firstDomain : formatCount(domains.length, 'shop');
}

export async function listDestinationsCommand(invocation: Invocation): Promise<void> {
  const destinations = await withApp(invocation, listAllDestinations);
  const rows = destinations.map(
    ({ id, status, pending, dead, lastError, lastStatus, url, name, ...rest }) => [
      id,
      status,
      pending,
      dead,
      lastError ?? (lastStatus ? `HTTP ${lastStatus}` : '-'),
      url,
      formatShopScope(rest),
      name ?? rest.defaultName ?? '',
    ],
  );
  invocation.out.printNotice(
    ...destinations.flatMap(formatUnknownShopsWarning),
    ...destinations.flatMap(formatMissingCurrenciesWarning),
  );
  invocation.out.printResult(
    { data: destinations },
    rows.length > 0 ? formatTable([TABLE_HEADER, ...rows]) : ['No destinations.'],
  );
}

export function testDestinationCommand(
  invocation: Invocation,
  { destination, type }: { destination?: string; type?: string },
): Promise<ExitCode> {
  const input = parseInput(testSendInput, { type });
  return withApp(invocation, async (app) => {
    const id = await resolveDestinationId(app, destination);
    const result = await sendTest(app, id, input);
    await addToAuditLog(app, { action: 'destination.tested', target: id });
    const { request, response, error, note, durationMs } = result;
    const headers = Object.entries(request.headers).map(([name, value]) => `${name}: ${value}`);
    const responseLines = response
      ? [`HTTP ${response.status}`, ...response.body.split(/\r?\n/).filter(Boolean)]
      : [];
    invocation.out.printResult(result, [
      ...[`${request.method} ${request.url}`, ...headers, request.body].map((line) => `> ${line}`),
      ...responseLines.map((line) => `< ${line}`),
      error ? `Failed after ${durationMs} ms: ${error}` : `Accepted in ${durationMs} ms.`,
      ...(note ? [note] : []),
    ]);
    return result.ok ? EXIT_CODES.ok : EXIT_CODES.failure;
  });
}

export function removeDestinationCommand(
  invocation: Invocation,
  { destination, yes }: { destination: string; yes?: true },
): Promise<void> {
  return withApp(invocation, async (app) => {
    const id = await resolveDestinationId(app, destination, { exactOnly: yes });
    const { name, defaultName, url, pending, dead } = await getDestination(app, id);
    const label = `${name ?? defaultName ?? url} (${id})`;
    const unsentText = formatCount(pending + dead, 'delivery that has', 'deliveries that have');
    const question = `Remove ${label} with its log, and ${unsentText} not arrived?`;
    if (!yes) await requireConfirmation(question, 'Nothing was removed.', invocation);
    await deleteDestination(app, id);
    await addToAuditLog(app, { action: 'destination.deleted', target: id });
    invocation.out.printResult({ id, removed: true }, [`Removed ${label}.`]);
  });
}

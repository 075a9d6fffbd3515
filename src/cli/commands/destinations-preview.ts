import { z } from 'zod';
import type { App } from '../../app.ts';
import { getDestinationScope } from '../../destinations/find.ts';
import { getDestination } from '../../destinations/list.ts';
import { createSampleEvent } from '../../destinations/sample-event.ts';
import { listChoices } from '../../destinations/transforms/choices.ts';
import { type Preview, previewEvent, previewInput } from '../../destinations/transforms/preview.ts';
import { type EventView, RECORD_EVENT_TYPES } from '../../events/event.ts';
import { getEvent, listEvents } from '../../events/find-events.ts';
import { InputError } from '../../platform/errors.ts';
import { parseInput } from '../../platform/parse-input.ts';
import { includesShop, type ShopScope } from '../../shops/scope.ts';
import { resolveDestinationId, resolveShop } from '../arguments/names.ts';
import { addToAuditLog, withApp } from '../with-app.ts';
import type { Invocation } from '../invocation.ts';
import { parseTransformOptions, type TransformOptions } from '../arguments/transforms.ts';
import { formatTable } from '../terminal/format.ts';

interface Input extends TransformOptions {
  destination?: string;
  event?: string;
  shop?: string;
  type?: string;
  url?: string;
}

const typeInput = z.object({ type: z.enum(RECORD_EVENT_TYPES).default('order.created') });

async function findStoredEvent(
  app: App,
  { event, shop }: Input,
  type: z.output<typeof typeInput>['type'],
  scope: ShopScope,
): Promise<EventView | undefined> {
  if (event) return getEvent(app, event);
  const selectedShop = shop
    ? await resolveShop(app, shop)
    : scope && (await app.db.shop.findFirst({ where: { domain: { in: scope } }, orderBy: { id: 'asc' } }));
  if (scope && !selectedShop) return undefined;
  const shopId = selectedShop?.id;
  return (await listEvents(app, { type, shopId, limit: 20 })).data.find(
    ({ data, crmOnly }) => data && !crmOnly,
  );
}

function formatPreviewResult({ filteredOut, passReason }: Preview): string {
  if (passReason) return `sent: ${passReason}`;
  if (!filteredOut) return 'sent';
  return filteredOut.startsWith('filtered out') ? filteredOut : `skipped: ${filteredOut}`;
}

export function showPreviewCommand(invocation: Invocation, input: Input): Promise<void> {
  const overrides = parseInput(previewInput, parseTransformOptions(input));
  const { type } = parseInput(typeInput, input);
  return withApp(invocation, async (app) => {
    const destination = input.destination
      ? await getDestination(app, await resolveDestinationId(app, input.destination))
      : undefined;
    const settings = {
      ...parseInput(previewInput.strip(), { ...destination, url: input.url }),
      ...overrides,
      destination: destination?.id,
    };
    const scope = destination ? await getDestinationScope(app.db, destination.id) : null;
    const event = await findStoredEvent(app, input, type, scope);
    if (event?.shop && !includesShop(scope, event.shop))
      throw new InputError(
        `${input.event ? 'event' : 'shop'}: ${event.shop} is not in the destination's scope`,
      );
    if (event)
      await addToAuditLog(app, { action: 'event.viewed', shop: event.shop ?? undefined, target: event.id });

    const result = await previewEvent(app, event ?? createSampleEvent(type, app.clock.now()), settings);
    const { url, body, fields } = result;
    const subject = event ? `${event.type} ${event.id} of ${event.shop}` : `No ${type} is stored. A sample`;
    invocation.out.printResult(result, [
      `${subject} would be ${formatPreviewResult(result)}.`,
      ...(url ? [url] : []),
      ...[body, fields].flatMap((output) =>
        output === null ? [] : JSON.stringify(output, null, 2).split('\n'),
      ),
    ]);
  });
}

export function listPathsCommand(invocation: Invocation): Promise<void> {
  const choices = listChoices();
  const rows = choices.data.map(({ path, type, isList, events }) => [
    path,
    isList ? `list of ${type}` : type,
    [...new Set(events.map((event) => event.replace(/\..*/, '.*')))].join(' '),
  ]);
  invocation.out.printResult(choices, formatTable([['PATH', 'TYPE', 'IN EVENTS'], ...rows]));
  return Promise.resolve();
}

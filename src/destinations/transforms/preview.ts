import { z } from 'zod';
import { EVENT_TYPES, type EventView } from '../../events/event.ts';
import { ConflictError } from '../../platform/errors.ts';
import { fieldsInput, extractFieldValues, listFieldOwners } from '../providers/crm/fields.ts';
import { parseExactJson } from '../../platform/exact-json.ts';
import type { Platform } from '../../platform/platform.ts';
import { requireDestination, type Scope } from '../find.ts';
import { isCrmProvider } from '../providers/crm/settings.ts';
import { DEFAULT_DESTINATION_KIND, DESTINATION_PROVIDERS, getProvider } from '../providers/providers.ts';
import { urlInput } from '../providers/setting-inputs.ts';
import { formatEventTypeReason } from './apply-filter.ts';
import { dryRunDelivery, type PreviewedEvent } from './dry-run.ts';
import { compileFilter, filterInput } from './filter.ts';
import { BODY_TOO_LARGE, compileTemplate, templateInput } from './template.ts';
import {
  checkUrlTemplate,
  compileUrlTemplate,
  maskUrlTemplate,
  renderUrl,
  type UrlTemplate,
} from './url-template.ts';

export const previewInput = z
  .strictObject({
    filter: filterInput,
    template: templateInput,
    url: urlInput.nullable().describe("A webhook's URL with placeholders. Defaults to that of `destination`"),
    fields: fieldsInput.nullable(),
    events: z.array(z.enum(EVENT_TYPES)).nullable(),
    includeTestOrders: z.boolean(),
    kind: z
      .enum(Object.keys(DESTINATION_PROVIDERS))
      .describe('The kind of a destination that is not stored yet'),
    destination: z.string().max(100).describe('The id of the destination whose kind and CRM state apply'),
  })
  .partial();

export const previewView = z
  .object({
    id: z.string().describe("The event's"),
    type: z.string(),
    shop: z.string().nullable(),
    filteredOut: z
      .string()
      .nullable()
      .describe('The first rule or setting that excludes the event. Null if none does'),
    passesAnyway: z.boolean().describe('True if it is sent despite `filteredOut`'),
    passReason: z.string().nullable().describe('Why it is sent despite `filteredOut`'),
    url: z
      .string()
      .nullable()
      .describe(
        'The URL with its placeholders filled, and the rest of a stored one masked. Null without placeholders',
      ),
    body: z.unknown().describe('What the template makes of it. Null without one'),
    fields: z
      .record(z.string(), z.record(z.string(), z.unknown()))
      .nullable()
      .describe('The further properties that a CRM gets, under `contact` and `order` or `checkout`'),
  })
  .meta({ id: 'Preview' });

export type Preview = z.infer<typeof previewView>;

function renderBody(template: unknown, event: EventView): unknown {
  const json = compileTemplate(template)(event);
  if (json === null) throw new ConflictError(`Cannot preview event ${event.id}: ${BODY_TOO_LARGE}.`);
  return parseExactJson(json);
}

function compilePreviewUrl(
  inputUrl: string | null | undefined,
  storedUrl: string | undefined,
): UrlTemplate | null {
  if (inputUrl) {
    checkUrlTemplate(inputUrl, 'url');
    return compileUrlTemplate(inputUrl);
  }
  const template = storedUrl && compileUrlTemplate(storedUrl);
  return template ? maskUrlTemplate(template) : null;
}

function getPassReason(isCrm: boolean, isOnlyWithdrawal: boolean): string {
  if (!isCrm) return 'no filter holds back an unsubscribe or a deletion';
  return isOnlyWithdrawal
    ? "only the buyer's unsubscribe is sent"
    : 'it updates a purchase that the CRM holds, or follows a cart that the CRM received';
}

/** Applies the settings in `input` to `event` without sending or storing anything. */
export async function previewEvent(
  services: Pick<Platform, 'db' | 'encryption'>,
  event: PreviewedEvent,
  input: z.output<typeof previewInput>,
  scope: Scope = {},
): Promise<Preview> {
  const { filter = null, events = null, includeTestOrders = false, template, fields } = input;
  const { id, type, shop, data } = event;
  if (!data)
    throw new ConflictError(`Cannot preview event ${id}: its buyer data was erased. Select another event.`);
  const row = input.destination ? await requireDestination(services.db, input.destination, scope) : undefined;
  const provider = getProvider(row?.kind ?? input.kind ?? DEFAULT_DESTINATION_KIND);
  const isCrm = isCrmProvider(provider);
  const urlTemplate =
    provider.hasUrlTemplate &&
    compilePreviewUrl(input.url, row && services.encryption.decrypt(row.encryptedUrl));
  const target = urlTemplate ? renderUrl(urlTemplate, event) : { url: null };
  const dryRun = await dryRunDelivery(services, event, {
    isCrm,
    filter,
    events,
    includeTestOrders,
    buyerRules: provider.buyerRules,
    stateOwner: row ?? { id: '', account: null },
  });
  const result = dryRun.skipReason === null && 'skipReason' in target ? target : dryRun;
  const exclusion =
    events?.some((listedType) => listedType === type) === false
      ? formatEventTypeReason(type)
      : compileFilter(filter ?? [])(event);
  const passReason =
    result.skipReason === null && (exclusion !== null || result.isOnlyWithdrawal)
      ? getPassReason(isCrm, result.isOnlyWithdrawal)
      : null;
  const valuesByOwner = listFieldOwners(type).map(
    (owner) => [owner, extractFieldValues(fields ?? null, owner, event)] as const,
  );
  return {
    id,
    type,
    shop,
    filteredOut: result.skipReason ?? exclusion,
    passesAnyway: passReason !== null,
    passReason,
    url: 'url' in target ? target.url : null,
    body: template ? renderBody(template, event) : null,
    fields: fields ? Object.fromEntries(valuesByOwner) : null,
  };
}

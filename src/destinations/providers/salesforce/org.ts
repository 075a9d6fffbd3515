// Inspects an org's fields and permissions, and lists the setup steps that an administrator must complete.
import { z } from 'zod';
import { DeliveryAbortError } from '../../../delivery/delivery-result.ts';
import { MINUTE } from '../../../platform/time.ts';
import { parseFieldName } from '../crm/fields.ts';
import { isUnsupportedStatus } from '../crm/responses.ts';
import { SEGMENT_PROPERTIES } from '../crm/segments.ts';
import type { ProviderContext } from '../provider.ts';
import { type Subresponse, type Api, parseBody, DATA_API_PATH } from './api.ts';
import { CURRENCY_FIELD, fetchCurrencies, picklistValuesSchema } from './currencies.ts';
import { pageSchema, buildQueryRequest } from './query.ts';
import { requireValue } from './responses.ts';
import type { SalesforceSettings } from './settings.ts';
import { findField, fieldSchema, EXTERNAL_ID_FIELD, EXTERNAL_ID_LENGTH, OPT_OUT_FIELD } from './values.ts';

const OBJECTS = ['Contact', 'Opportunity'] as const;

type ObjectName = (typeof OBJECTS)[number];

/** The standard fields that every write requires. */
const REQUIRED_FIELDS = {
  Contact: ['LastName', 'Email', OPT_OUT_FIELD],
  Opportunity: ['Name', 'StageName', 'CloseDate', 'Amount', 'ContactId'],
};

/** The identity and consent fields, which the `fields` setting must not overwrite. */
const RESERVED_FIELDS = [EXTERNAL_ID_FIELD, 'Email', OPT_OUT_FIELD, 'ContactId'];

/** The stage names of a new org. */
const DEFAULT_STAGES = { open: 'Prospecting', won: 'Closed Won', lost: 'Closed Lost' };

const isSegmentField = (name: string): boolean =>
  SEGMENT_PROPERTIES.some((property) => name.toLowerCase() === `${property}__c`);

const CACHE_TTL_MS = 10 * MINUTE;

const defaultTrueSchema = z.boolean().default(true);

const descriptionSchema = z.object({
  createable: defaultTrueSchema,
  updateable: defaultTrueSchema,
  deletable: defaultTrueSchema,
  fields: z.array(
    fieldSchema.extend({
      createable: defaultTrueSchema,
      updateable: defaultTrueSchema,
      nillable: defaultTrueSchema,
      defaultedOnCreate: defaultTrueSchema,
      externalId: defaultTrueSchema,
      unique: defaultTrueSchema,
      picklistValues: picklistValuesSchema,
    }),
  ),
});

type Description = z.infer<typeof descriptionSchema>;

const orgSchema = z.object({
  /** The writable fields of each object. */
  Contact: z.array(fieldSchema),
  Opportunity: z.array(fieldSchema),
  stages: z.object({ open: z.string(), won: z.string(), lost: z.string() }),
  takesQueries: z.boolean().default(true),
  /** Empty if unknown. */
  currencies: z.array(z.string()).default([]),
  hasPersonAccounts: z.boolean().default(false),
});

export type Org = z.infer<typeof orgSchema>;

export interface Inspection {
  org: Org;
  /** The setup steps that must be completed before any write can succeed. */
  setupSteps: string[];
  /** Errors in the destination's settings, each prefixed with the setting name. They do not block deliveries. */
  settingErrors: string[];
}

const listMappedFields = ({ fields }: SalesforceSettings, object: ObjectName): string[] =>
  Object.keys(fields ?? {})
    .map(parseFieldName)
    .filter(({ owner }) => (owner === 'contact') === (object === 'Contact'))
    .map(({ property }) => property);

function listSetupSteps(
  object: ObjectName,
  description: Description | null,
  settings: SalesforceSettings,
): string[] {
  const permissions = `Setup > Permission Sets > Object Settings > ${object}`;
  if (!description?.createable || !description.updateable)
    return [`Grant the Run As user Read, Create and Edit on ${object} (${permissions}).`];

  const { fields } = description;
  const key = findField(fields, EXTERNAL_ID_FIELD);
  const writtenFields = [
    EXTERNAL_ID_FIELD,
    ...REQUIRED_FIELDS[object],
    ...(settings.accountId ? ['AccountId'] : []),
  ];
  const readOnlyFields = writtenFields.filter((name) => !findField(fields, name)?.createable);
  const supplied = new Set(
    [...writtenFields, ...listMappedFields(settings, object)].map((name) => findField(fields, name)),
  );
  const missingRequiredFields = fields
    .filter(
      (field) => field.createable && !field.nillable && !field.defaultedOnCreate && !supplied.has(field),
    )
    .map(({ name }) => name);

  const setupPath = `Setup > Object Manager > ${object} > Fields & Relationships`;
  const fieldDefinition = `Text, length ${EXTERNAL_ID_LENGTH}, with Unique and External ID ticked`;
  const isKeyFieldValid = key?.externalId && key.unique && key.length >= EXTERNAL_ID_LENGTH;
  return [
    !key &&
      `Add the field ${object}.${EXTERNAL_ID_FIELD} (${setupPath} > New: label "Tidemark Id", ${fieldDefinition}).`,
    key && !isKeyFieldValid && `Change ${object}.${EXTERNAL_ID_FIELD} to ${fieldDefinition} (${setupPath}).`,
    readOnlyFields.length > 0 &&
      `Grant the Run As user Edit access to ${readOnlyFields.join(', ')} (${permissions}).`,
    missingRequiredFields.length > 0 &&
      `${object} requires ${missingRequiredFields.join(', ')}: set a default (${setupPath}), or map a value in the fields setting.`,
  ].filter((step) => typeof step === 'string');
}

function listSettingErrors(
  object: ObjectName,
  { fields, deletable }: Description,
  settings: SalesforceSettings,
): string[] {
  const settingErrors = listMappedFields(settings, object).flatMap((name) => {
    const field = findField(fields, name);
    if (field && RESERVED_FIELDS.includes(field.name))
      return `fields: ${object}.${field.name} is a reserved field that Tidemark writes`;
    return field?.createable && field.updateable
      ? []
      : `fields: ${object} has no field ${name} that the Run As user may edit. Use its API name, such as Tags__c`;
  });
  if (object === 'Contact' && settings.eraseBuyers && !deletable)
    settingErrors.push(
      'eraseBuyers: grant the Run As user Delete on Contact (Setup > Permission Sets > Object Settings)',
    );
  return settingErrors;
}

/** Returns the first open, won and lost stage. Orgs rename and translate stages, so names cannot be hard-coded. */
function parseStages(subresponse: Subresponse): Partial<Org['stages']> {
  const { records } = parseBody(pageSchema, subresponse);
  const findFirstStage = (isClosed: boolean, isWon: boolean): string | undefined =>
    z.string().safeParse(records.find((row) => row.IsClosed === isClosed && row.IsWon === isWon)?.ApiName)
      .data;
  return {
    open: findFirstStage(false, false),
    won: findFirstStage(true, true),
    lost: findFirstStage(true, false),
  };
}

/** Reads the org's metadata without writing data. */
export async function inspectOrg(api: Api, { readCurrencies = true } = {}): Promise<Inspection> {
  const { settings } = api;
  const { accountId } = settings;
  const subresponses = await api.sendSubrequests([
    ...OBJECTS.map((object) => ({
      method: 'GET' as const,
      url: `${DATA_API_PATH}/sobjects/${object}/describe`,
    })),
    buildQueryRequest(
      'SELECT Id,ApiName,IsClosed,IsWon FROM OpportunityStage WHERE IsActive = true ORDER BY SortOrder',
    ),
    ...(accountId ? [buildQueryRequest(`SELECT Id FROM Account WHERE Id IN ('${accountId}')`)] : []),
  ]);
  const [contact, opportunity, stageRows, accountRows] = subresponses.map(([, subresponse]) => subresponse);
  const takesQueries = !isUnsupportedStatus(requireValue(stageRows).httpStatusCode);

  const inspection: Inspection = {
    org: {
      Contact: [],
      Opportunity: [],
      stages: DEFAULT_STAGES,
      takesQueries,
      currencies: [],
      hasPersonAccounts: false,
    },
    setupSteps: [],
    settingErrors: [],
  };
  const { org, setupSteps, settingErrors } = inspection;
  for (const object of OBJECTS) {
    const subresponse = requireValue(object === 'Contact' ? contact : opportunity);
    // Salesforce returns HTTP 404 for an object that the user cannot read.
    const description = subresponse.httpStatusCode === 404 ? null : parseBody(descriptionSchema, subresponse);
    setupSteps.push(...listSetupSteps(object, description, settings));
    if (!description) continue;
    org.hasPersonAccounts ||= findField(description.fields, 'IsPersonAccount') !== undefined;
    settingErrors.push(...listSettingErrors(object, description, settings));
    if (object === 'Opportunity' && readCurrencies)
      org.currencies = await fetchCurrencies(api, findField(description.fields, CURRENCY_FIELD));
    const mapped = new Set(
      listMappedFields(settings, object).map((name) => findField(description.fields, name)),
    );
    org[object] = description.fields
      .filter(
        (field) =>
          field.createable &&
          (!field.name.endsWith('__c') || mapped.has(field) || isSegmentField(field.name)),
      )
      .map(({ name, type, length }) => ({ name, type, length }));
  }
  if (!takesQueries) return inspection;
  if (org.Opportunity.length > 0) {
    const stages = orgSchema.shape.stages.safeParse(parseStages(requireValue(stageRows))).data;
    if (stages) org.stages = stages;
    else
      setupSteps.push(
        'Activate an open, a won and a lost stage (Setup > Object Manager > Opportunity > Stage).',
      );
  }
  if (accountRows && !pageSchema.safeParse(accountRows.body).data?.records.length)
    setupSteps.push(`Grant the Run As user Read access to the account ${accountId}, or change accountId.`);
  return inspection;
}

export const formatSetupSteps = ({ setupSteps }: Inspection): string =>
  setupSteps.map((step, index) => (setupSteps.length > 1 ? `${index + 1}. ${step}` : step)).join(' ');

/**
 * Throws a `revoked` result if `setupSteps` is not empty, which suspends the destination until they are completed.
 */
export function assertOrgReady(inspection: Inspection): void {
  if (inspection.setupSteps.length === 0) return;
  const reason = 'the org is missing required fields or permissions';
  throw new DeliveryAbortError({ type: 'revoked', reason, fix: formatSetupSteps(inspection) });
}

/** Returns the org's metadata, cached for `CACHE_TTL_MS` so that small batches do not exhaust the API quota. */
export async function loadOrg(
  api: Api,
  { memory, clock, saveCurrencies }: ProviderContext,
  { bypassCache = false } = {},
): Promise<Org> {
  const now = clock.now().getTime();
  const settings = memory.fingerprint(JSON.stringify(api.settings));
  const schema = z.object({ org: orgSchema, settings: z.string(), at: z.number() });
  const cached = (await memory.read(schema, ['org'])).get('org');
  if (!bypassCache && cached?.settings === settings && now - cached.at < CACHE_TTL_MS) return cached.org;

  const inspection = await inspectOrg(api);
  const { org, setupSteps } = inspection;
  await memory.write(new Map([['org', setupSteps.length > 0 ? null : { org, settings, at: now }]]));
  assertOrgReady(inspection);
  await saveCurrencies(org.currencies);
  return org;
}

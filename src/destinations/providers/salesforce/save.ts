// Writes records in collections of 200. Rejected records are retried without their invalid fields, or isolated by
// bisection.
import { z } from 'zod';
import { splitIntoChunks } from '../../../platform/split-by-size.ts';
import { type RejectedResult, sendWithBisection } from '../crm/bisect.ts';
import {
  type Subresponse,
  type Api,
  parseBody,
  type Subrequest,
  DATA_API_PATH,
  createAbortError,
  MAX_COLLECTION_RECORDS,
  SetupChangedError,
} from './api.ts';
import { idSchema } from './query.ts';
import { requireValue, type Failure, buildFailure } from './responses.ts';
import { EXTERNAL_ID_FIELD, OPT_OUT_FIELD, type Values } from './values.ts';

const SUBJECTS = {
  Contact: 'the contact',
  Opportunity: 'the opportunity',
  OpportunityContactRole: "the opportunity's contact role",
};

/**
 * A record with an `Id` is updated, a record with only an external id is upserted, and any other record is created.
 */
export interface Write {
  values: Values;
  /** The names of omitted fields. Fields that Salesforce rejects are appended. */
  omittedFields: string[];
}

export type SaveResult = { id: string; isNew: boolean; failure?: never } | { failure: Failure };

/** The fields that are never omitted, because the record would be incorrect without them. */
const REQUIRED_FIELDS = new Set([
  ...[
    EXTERNAL_ID_FIELD,
    OPT_OUT_FIELD,
    'Id',
    'LastName',
    'Name',
    'StageName',
    'CloseDate',
    'Amount',
    'CurrencyIsoCode',
  ],
  ...['AccountId', 'ContactId', 'OpportunityId', 'IsPrimary'],
]);

/**
 * An unhandled error in a trigger or a flow fails every record of the subrequest, not only the one that caused it.
 */
const COLLECTION_WIDE_ERROR_CODES = new Set([
  'CANNOT_INSERT_UPDATE_ACTIVATE_ENTITY',
  'CANNOT_EXECUTE_FLOW_TRIGGER',
]);

const MAX_SAVE_ATTEMPTS = 4;

const errorSchema = z.object({
  statusCode: z.string(),
  message: z.string().optional(),
  fields: z.array(z.string()).nullish(),
});

export const resultsSchema = z.array(
  z.object({
    id: idSchema.nullish(),
    success: z.boolean(),
    created: z.boolean().nullish(),
    errors: z.array(errorSchema).default([]),
  }),
);

type Result = z.infer<typeof resultsSchema>[number];

function buildSaveSubrequests(type: string, writes: Write[]): (Subrequest & { writes: Write[] })[] {
  const writesByOperation = Map.groupBy(writes, ({ values }) =>
    'Id' in values ? 'update' : EXTERNAL_ID_FIELD in values ? 'upsert' : 'create',
  );
  return [...writesByOperation].flatMap(([operation, operationWrites]) =>
    splitIntoChunks(operationWrites, MAX_COLLECTION_RECORDS).map((chunk) => ({
      writes: chunk,
      method: operation === 'create' ? 'POST' : 'PATCH',
      url: `${DATA_API_PATH}/composite/sobjects${operation === 'upsert' ? `/${type}/${EXTERNAL_ID_FIELD}` : ''}`,
      // Without this header, the standard duplicate rules reject API writes, although they only warn in the UI.
      httpHeaders: { 'Sforce-Duplicate-Rule-Header': 'allowSave=true' },
      body: { allOrNone: false, records: chunk.map(({ values }) => ({ attributes: { type }, ...values })) },
    })),
  );
}

/** Removes `rejectedFields` from `values`, except `REQUIRED_FIELDS`. Returns true if any was removed. */
function omitRejectedFields({ values, omittedFields }: Write, rejectedFields: string[]): boolean {
  const names = Object.keys(values).filter(
    (name) =>
      !REQUIRED_FIELDS.has(name) &&
      rejectedFields.some((rejectedField) => name === rejectedField || name === `${rejectedField}Code`),
  );
  for (const name of names) {
    if (values[name] !== null) omittedFields.push(name);
    // Set to null so that the previous address's MailingStateCode is cleared.
    if (name === 'MailingStateCode' && values[name] !== null) values[name] = null;
    else Reflect.deleteProperty(values, name);
  }
  return names.length > 0;
}

/** Saves `writes` as records of `type`. Returns the result of each write. */
export async function saveRecords(
  api: Api,
  type: keyof typeof SUBJECTS,
  writes: Write[],
): Promise<Map<Write, SaveResult>> {
  const saved = new Map<Write, SaveResult>();
  let pendingWrites = writes;

  function recordResult(write: Write, { id, success, created, errors }: Result): void {
    if (success) return void saved.set(write, { id: requireValue(id), isNew: created === true });
    const rejectedFields = errors.flatMap(({ fields }) => fields ?? []);
    saved.set(write, { failure: buildFailure(SUBJECTS[type], JSON.stringify(errors), rejectedFields) });
    const code = errors[0]?.statusCode;
    // ContactId was either set by an attempt whose response was lost, or is set later through a contact role.
    const isContactIdRejected =
      type === 'Opportunity' &&
      code === 'INVALID_FIELD_FOR_INSERT_UPDATE' &&
      rejectedFields.includes('ContactId');
    if (isContactIdRejected) delete write.values.ContactId;
    if (isContactIdRejected || code === 'UNABLE_TO_LOCK_ROW' || omitRejectedFields(write, rejectedFields))
      pendingWrites.push(write);
  }

  /**
   * Records the per-record results, or returns `rejectedResult` if the entire subrequest failed, possibly because
   * of one record.
   */
  function handleSubresponse(
    chunk: Write[],
    subresponse: Subresponse,
  ): { rejectedResult: RejectedResult } | null {
    const buildCollectionRejection = (errors: unknown) => ({
      rejectedResult: { ...buildFailure(SUBJECTS[type], JSON.stringify(errors)), type: 'rejected' as const },
    });
    if (subresponse.httpStatusCode === 400 && !(createAbortError(subresponse) instanceof SetupChangedError))
      return buildCollectionRejection(subresponse.body);
    const results = parseBody(resultsSchema, subresponse);
    if (results.every(({ errors }) => COLLECTION_WIDE_ERROR_CODES.has(errors[0]?.statusCode ?? '')))
      return buildCollectionRejection(requireValue(results[0]).errors);
    chunk.forEach((write, index) => recordResult(write, requireValue(results[index])));
    return null;
  }

  async function sendCollection(chunk: Write[]): Promise<{ rejectedResult: RejectedResult } | null> {
    const [responsePair] = await api.sendSubrequests(buildSaveSubrequests(type, chunk));
    return handleSubresponse(chunk, requireValue(responsePair)[1]);
  }

  for (let attempt = 0; attempt < MAX_SAVE_ATTEMPTS && pendingWrites.length > 0; attempt++) {
    const subrequests = buildSaveSubrequests(type, pendingWrites);
    pendingWrites = [];
    for (const [subrequest, subresponse] of await api.sendSubrequests(subrequests)) {
      if (!handleSubresponse(subrequest.writes, subresponse)) continue;
      for (const [write, failure] of await sendWithBisection(subrequest.writes, sendCollection))
        saved.set(write, { failure });
    }
  }
  return saved;
}

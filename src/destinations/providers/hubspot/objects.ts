// Reads and writes HubSpot objects in batches, so that one invalid value or record does not block the others.
import { z } from 'zod';
import { splitIntoChunks } from '../../../platform/split-by-size.ts';
import { type RejectedResult, sendWithBisection } from '../crm/bisect.ts';
import {
  API_VERSION,
  type ApiError,
  type ApiRequest,
  type Client,
  errorSchema,
  runConcurrently,
  toRejectedResult,
} from './client.ts';
import { KEY_PROPERTY_NAME } from './properties.ts';
import {
  listMissingRequiredProperties,
  parsePropertyErrors,
  type RejectedValueCache,
  type WriteValues,
} from './rejected-values.ts';

export const OBJECT_TYPES = ['contacts', 'orders', 'carts', 'line_items'] as const;
export type ObjectType = (typeof OBJECT_TYPES)[number];

export const MAX_BATCH_INPUTS = 100;

export const objectSchema = z.object({
  id: z.string(),
  properties: z.record(z.string(), z.string().nullable()).default({}),
  updatedAt: z.string().optional(),
  objectWriteTraceId: z.string().nullish(),
  new: z.boolean().optional(),
});

const batchSchema = z.object({ results: z.array(objectSchema), errors: z.array(errorSchema).default([]) });

export type CrmObject = z.infer<typeof objectSchema>;

/** One object to write. After the write, either `id` or `rejectedResult` is set. */
export interface Write extends WriteValues {
  /** Empty for a created object without `tidemark_key` whose result has no trace id. */
  id?: string;
  /** True if an upsert created the object. */
  isNew?: boolean;
  /** The associations to create together with a new object. */
  associations?: object[];
  rejectedResult?: RejectedResult;
}

type Action = 'create' | 'update' | 'upsert';

const NOT_WRITTEN: RejectedResult = {
  type: 'rejected',
  reason: 'HubSpot returned no result for the object write',
};
const PLAN_LIMIT_REASON =
  'the record limit of the HubSpot plan is reached (HTTP 402); upgrade the plan or delete records';

export const buildObjectRequest = (type: ObjectType, action: string, body: object): ApiRequest => ({
  path: `/crm/objects/${API_VERSION}/${type}/${action}`,
  body,
  scope: `crm.objects.${type}.${['batch/read', 'search'].includes(action) ? 'read' : 'write'}`,
});

function buildBatchInput(action: Action, { target, properties, associations }: Write, index: number): object {
  const input = { properties, associations, objectWriteTraceId: String(index) };
  if (action === 'upsert')
    return { ...input, id: properties[KEY_PROPERTY_NAME], idProperty: KEY_PROPERTY_NAME };
  return action === 'update' ? { ...input, id: target } : input;
}

const isPending = ({ id, rejectedResult }: Write): boolean =>
  id === undefined && rejectedResult === undefined;

export class ObjectClient {
  readonly #client: Client;
  readonly #rejectedValues: RejectedValueCache;

  constructor(client: Client, rejectedValues: RejectedValueCache) {
    this.#client = client;
    this.#rejectedValues = rejectedValues;
  }

  /** Returns the existing objects for `ids`, unordered. An id that HubSpot rejects as malformed has no result. */
  async readObjects(
    type: ObjectType,
    ids: string[],
    properties: string[],
    idProperty?: string,
  ): Promise<CrmObject[]> {
    const found: CrmObject[] = [];
    await runConcurrently(splitIntoChunks([...new Set(ids)], MAX_BATCH_INPUTS), async (chunk) => {
      await sendWithBisection(chunk, async (subset) => {
        const body = {
          inputs: subset.map((id) => ({ id })),
          idProperty,
          properties,
          propertiesWithHistory: [],
        };
        const response = await this.#client.sendRequest(
          buildObjectRequest(type, 'batch/read', body),
          batchSchema,
        );
        if (response.error) return { rejectedResult: this.#classifyError(type, response.error) };
        found.push(...response.body.results);
        return null;
      });
    });
    return found;
  }

  async writeObjects(type: ObjectType, action: Action, writes: Write[]): Promise<void> {
    await runConcurrently(splitIntoChunks(writes, MAX_BATCH_INPUTS), async (chunk) => {
      const rejectedWrites = await sendWithBisection(chunk, (subset) =>
        this.#sendBatch(type, action, subset),
      );
      for (const [write, rejectedResult] of rejectedWrites)
        if (isPending(write)) write.rejectedResult = rejectedResult;
    });
  }

  /** Creates objects that may already exist. Unlike `writeObjects`, it does not bisect a rejected request. */
  async tryCreateObjects(type: ObjectType, writes: Write[]): Promise<void> {
    await runConcurrently(splitIntoChunks(writes, MAX_BATCH_INPUTS), async (chunk) => {
      await this.#sendBatch(type, 'create', chunk);
    });
  }

  async archiveObjects(type: ObjectType, ids: string[]): Promise<void> {
    await runConcurrently(splitIntoChunks(ids, MAX_BATCH_INPUTS), async (subset) => {
      await this.#client.sendRequiredRequest(
        buildObjectRequest(type, 'batch/archive', { inputs: subset.map((id) => ({ id })) }),
        z.object({}),
      );
    });
  }

  /**
   * Sends `writes`, retrying without rejected property values. Returns any other error that fails the entire
   * request.
   */
  async #sendBatch(
    type: ObjectType,
    action: Action,
    writes: Write[],
  ): Promise<{ rejectedResult: RejectedResult } | null> {
    for (let pending = writes.filter(isPending); pending.length > 0; pending = pending.filter(isPending)) {
      for (const write of pending) this.#rejectedValues.omitCachedValues(type, write);
      const inputs = pending.map((write, index) => buildBatchInput(action, write, index));
      const response = await this.#client.sendRequest(
        buildObjectRequest(type, `batch/${action}`, { inputs }),
        batchSchema,
      );
      if (!response.error) {
        this.#recordResults(type, pending, response.body);
      } else if (response.status === 402) {
        for (const write of pending)
          write.rejectedResult = { ...toRejectedResult(response.error), reason: PLAN_LIMIT_REASON };
      } else {
        const rejectedResult = this.#classifyError(type, response.error);
        if (!this.#rejectedValues.omitReportedValues(type, pending, response.error))
          return { rejectedResult };
      }
    }
    return null;
  }

  /**
   * Matches `results` to `writes`. Results are unordered and may include only the properties or only the trace id.
   */
  #recordResults(type: ObjectType, writes: Write[], { results, errors }: z.infer<typeof batchSchema>): void {
    const ids = new Set(results.map(({ id }) => id));
    const idsByTrace = new Map(results.map(({ id, objectWriteTraceId }) => [objectWriteTraceId, id]));
    const idsByKey = new Map(results.map(({ id, properties }) => [properties[KEY_PROPERTY_NAME], id]));
    const newIds = new Set(results.filter((result) => result.new).map(({ id }) => id));
    const failedTraceIds = new Set(errors.flatMap(({ context }) => context.objectWriteTraceId));
    const areFailuresIdentified = results.length + failedTraceIds.size === writes.length;
    for (const [index, write] of writes.entries()) {
      const { target, properties } = write;
      const [key, traceId] = [properties[KEY_PROPERTY_NAME], String(index)];
      if (target !== undefined) write.id = ids.has(target) ? target : undefined;
      else if (key !== undefined) write.id = idsByKey.get(key) ?? idsByTrace.get(traceId);
      else
        write.id =
          idsByTrace.get(traceId) ?? (areFailuresIdentified && !failedTraceIds.has(traceId) ? '' : undefined);
      write.isNew = newIds.has(write.id ?? '');
      if (write.id !== undefined) continue;
      const error = errors.find(({ context }) => context.objectWriteTraceId.includes(String(index)));
      const rejectedResult = error ? this.#classifyError(type, error) : NOT_WRITTEN;
      if (!error || !this.#rejectedValues.omitReportedValues(type, [write], error))
        write.rejectedResult = rejectedResult;
    }
  }

  #classifyError(type: ObjectType, error: ApiError): RejectedResult {
    const isKeyPropertyMissing = parsePropertyErrors(error).some(
      (propertyError) =>
        propertyError.name === KEY_PROPERTY_NAME && propertyError.error === 'PROPERTY_DOESNT_EXIST',
    );
    if (isKeyPropertyMissing || error.message.startsWith('Unable to perform update/upsert by non-unique'))
      this.#client.abortDelivery({
        type: 'revoked',
        reason: `the property ${KEY_PROPERTY_NAME} of ${type} does not exist`,
        fix: `Restore the property ${KEY_PROPERTY_NAME} of ${type} in HubSpot under Settings > Properties > Archived.`,
      });
    const requiredNames = listMissingRequiredProperties(error).join(', ');
    if (requiredNames)
      this.#client.abortDelivery({
        type: 'revoked',
        reason: `the HubSpot account requires ${requiredNames} on ${type}`,
        fix: `Make ${requiredNames} optional for ${type} in HubSpot under Settings > Objects, or map a value in the fields setting.`,
      });
    return toRejectedResult(error);
  }
}

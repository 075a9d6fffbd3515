import { type Destination, Prisma } from '../../platform/database/prisma.ts';
import type { Platform } from '../../platform/platform.ts';
import { type SqlTransaction, toSqlArray, type SqlElement } from '../../platform/database/sql.ts';
import { toEpochSeconds } from '../../platform/time.ts';
import type { EncryptionService } from '../../platform/crypto/encryption-service.ts';
import { getErrorMessage } from '../delivery-result.ts';
import { type NextState, computeNextStates } from '../drain/next-states.ts';
import type { SendResult } from '../drain/queued-batch.ts';
import { resizeSchedule } from '../drain/retry-schedule.ts';

const MAX_TEXT_LENGTH = 1000;

/** Returns SQL for the sorted delivery ids, and for the 1-based index in `states` of delivery `d`. */
function getIndexes(states: NextState[]): { ids: Prisma.Sql; stateIndex: Prisma.Sql } {
  const members = states
    .flatMap(({ members }, index) =>
      members.map(({ deliveryId }) => ({ id: deliveryId, stateIndex: index + 1 })),
    )
    .sort((a, b) => Number(a.id) - Number(b.id));
  const ids = Prisma.sql`${toSqlArray(members.map(({ id }) => id))}::bigint[]`;
  const stateIndexes = Prisma.sql`${toSqlArray(members.map(({ stateIndex }) => stateIndex))}::int[]`;
  // width_bucket is a binary search.
  return { ids, stateIndex: Prisma.sql`(${stateIndexes})[width_bucket(d.id, ${ids})]` };
}

/**
 * Builds SQL for the value of the state at index `state_index`. If all states have the same value, it is sent once.
 */
function buildColumnSql(
  states: NextState[],
  type: string,
  getValue: (state: NextState) => SqlElement,
): Prisma.Sql {
  const values = states.map(getValue);
  const list = values.every((value) => value === values[0]) ? [values[0]] : values;
  return Prisma.sql`(${toSqlArray(list)}::${Prisma.raw(type)}[])[least(state_index, ${list.length})]`;
}

/** Builds a sanitized text column, because one value that PostgreSQL rejects would fail the write of all results. */
const buildTextColumnSql = (
  states: NextState[],
  getText: (state: NextState) => string | null | undefined,
): Prisma.Sql =>
  buildColumnSql(states, 'text', (state) =>
    getText(state)?.slice(0, MAX_TEXT_LENGTH).replaceAll('\0', '').toWellFormed(),
  );

/**
 * Builds SQL for the encrypted response body at `state_index`. Most bodies are identical, so each distinct one is
 * encrypted once.
 */
function buildResponseColumnSql(encryption: EncryptionService, states: NextState[]): Prisma.Sql {
  const responseBodies = [...new Set(states.map(({ result }) => result.responseBody))];
  const ciphertexts = responseBodies.map((responseBody) =>
    responseBody ? Buffer.from(encryption.encrypt(responseBody)).toString('base64') : null,
  );
  const index = buildColumnSql(
    states,
    'int',
    ({ result }) => responseBodies.indexOf(result.responseBody) + 1,
  );
  return Prisma.sql`decode((${toSqlArray(ciphertexts)}::text[])[${index}], 'base64')`;
}

/** Returns whether the attempt fits into the delivery's own row, which saves a row, an index entry and a foreign key check. */
const isPlainSuccess = ({ result, sendResult }: NextState): boolean =>
  result.type === 'delivered' && !result.note && !result.link && sendResult.batch.batchId === null;

/**
 * Logs the attempts in `results`, updates their deliveries and unblocks the deliveries that waited for them. Values
 * are looked up by id instead of joined, which leaves the query planner no choice of plan. Idempotent: recording a
 * result twice consumes one attempt. A delivery that a scope change skipped while it was in flight becomes
 * `delivered` if the receiver accepted it.
 */
export async function recordResults(
  { encryption, config }: Pick<Platform, 'encryption' | 'config'>,
  tx: SqlTransaction,
  destination: Destination,
  results: SendResult[],
): Promise<void> {
  if (results.length === 0) return;
  const scheduleMs = resizeSchedule(config.retryScheduleMs, destination.retries);
  const states = results.flatMap((sendResult) =>
    computeNextStates(sendResult, destination.revision, scheduleMs),
  );
  const status = buildColumnSql(states, 'delivery_status', (state) => state.status);
  const due = buildColumnSql(states, 'float8', (state) => state.due && toEpochSeconds(state.due));
  const ended = buildColumnSql(states, 'float8', ({ sendResult }) => toEpochSeconds(sendResult.endedAt));
  const failed = buildColumnSql(states, 'float8', ({ sendResult, due, usesAttempt }) =>
    due && usesAttempt ? toEpochSeconds(sendResult.endedAt) : null,
  );
  const attemptsBefore = buildColumnSql(states, 'int', ({ sendResult }) => sendResult.batch.attempts);
  const attempts = buildColumnSql(
    states,
    'int',
    (state) => state.sendResult.batch.attempts + Number(state.usesAttempt),
  );
  const leavesBatchSql = buildColumnSql(states, 'boolean', ({ leavesBatch }) => leavesBatch);
  const code = buildColumnSql(states, 'int', ({ sendResult }) => sendResult.attempt.status);
  const duration = buildColumnSql(states, 'int', ({ sendResult }) => sendResult.attempt.durationMs);
  const error = buildTextColumnSql(states, ({ result }) => getErrorMessage(result));
  const skipReason = buildTextColumnSql(states, ({ result }) =>
    result.type === 'skipped' ? result.reason : null,
  );
  const note = buildTextColumnSql(states, ({ result }) => (result.type === 'delivered' ? result.note : null));
  // Accept only http(s) links: part of `link` may come from the CRM, and the dashboard renders it as a hyperlink.
  const link = buildTextColumnSql(states, ({ result }) =>
    result.type === 'delivered' && result.link?.match(/^https?:\/\//) ? result.link : null,
  );
  const response = buildResponseColumnSql(encryption, states);
  // Every earlier attempt has either set `last_error`, or finished the delivery, which only a replay reopens.
  const isInline = Prisma.sql`${buildColumnSql(states, 'boolean', isPlainSuccess)} AND NOT d.replayed AND d.last_error IS NULL`;
  const { ids, stateIndex } = getIndexes(states);
  const fromStateIndex = Prisma.sql`FROM (SELECT ${stateIndex} AS state_index OFFSET 0) found`;
  await tx.$executeRaw`
    WITH moved AS (
      UPDATE deliveries d SET (status, due_at, finished_at, attempts, first_failed_at, last_status, last_error,
        skip_reason, blocked_by, batch_id, former_batch_ids,
        first_attempt_at, first_status, first_duration_ms, sealed_first_reply) = (
        SELECT ${status}, to_timestamp(${due}), CASE WHEN ${due} IS NULL THEN to_timestamp(${ended}) END,
          ${attempts}, coalesce(d.first_failed_at, to_timestamp(${failed})), ${code}, ${error}, ${skipReason},
          NULL::bigint, CASE WHEN NOT ${leavesBatchSql} THEN d.batch_id END,
          CASE WHEN ${leavesBatchSql} AND d.batch_id IS NOT NULL THEN d.former_batch_ids || d.batch_id ELSE d.former_batch_ids END,
          CASE WHEN is_inline THEN to_timestamp(${ended}) ELSE d.first_attempt_at END,
          CASE WHEN is_inline THEN ${code} ELSE d.first_status END,
          CASE WHEN is_inline THEN ${duration} ELSE d.first_duration_ms END,
          CASE WHEN is_inline THEN ${response} ELSE d.sealed_first_reply END
        FROM (SELECT state_index, ${isInline} AS is_inline ${fromStateIndex}) classified)
      WHERE id = ANY(${ids}) AND attempts <= (SELECT ${attemptsBefore} ${fromStateIndex})
        AND (finished_at IS NULL OR (d.status = 'skipped' AND (SELECT ${status} ${fromStateIndex}) = 'delivered'))
      RETURNING id, finished_at, last_status, last_error, skip_reason, ${stateIndex} AS state_index,
        first_attempt_at IS NOT NULL AND NOT replayed AS is_inline
    ), freed AS (
      UPDATE deliveries SET blocked_by = NULL
      WHERE blocked_by = ANY(ARRAY(SELECT id FROM moved WHERE finished_at IS NOT NULL))
    )
    INSERT INTO delivery_attempts (delivery_id, status, error, note, link, duration_ms, sealed_reply, created_at)
    SELECT id, last_status, last_error, coalesce(${note}, 'Skipped: ' || skip_reason), ${link}, ${duration},
      ${response}, to_timestamp(${ended})
    FROM moved WHERE NOT is_inline`;
}

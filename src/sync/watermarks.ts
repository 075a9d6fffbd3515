import { Prisma, type Stream } from '../platform/database/prisma.ts';
import type { SqlTransaction } from '../platform/database/sql.ts';
import { minDate } from '../platform/time.ts';
import type { ConnectedShop } from './connected-shop.ts';
import type { ActiveRun } from './runs/active-run.ts';
import type { StreamFailure } from './runs/stream-failures.ts';
import { getAbandonmentCutoff, isTrackingChanges, getPollField, getStableCutoff } from './windows.ts';

/** The timestamps up to which a stream has been read. */
export type StreamCursors = Pick<Stream, 'watermark' | 'cutoff' | 'verifiedThrough'>;

/** A stream whose window has been read completely. */
interface CompletedStream {
  connectedShop: ConnectedShop;
  stream: Stream;
}

// Call these functions in a transaction that checks the lease, so that a process that lost its lease cannot commit.

async function updateStream(
  tx: SqlTransaction,
  { shopId, resource, epoch }: Stream,
  changes: Prisma.Sql,
): Promise<void> {
  await tx.$executeRaw`
    UPDATE streams SET ${changes} WHERE shop_id = ${shopId} AND resource = ${resource}::resource AND epoch = ${epoch}`;
}

/** Updates several streams in one statement. `changes` reads each stream's values from the SQL alias `input`. */
async function updateStreams(
  tx: SqlTransaction,
  streams: [stream: Stream, values: { time: Date; cutoff?: Date; by_update?: boolean; read_at?: Date }][],
  changes: Prisma.Sql,
): Promise<void> {
  const rows = streams.map(([{ shopId, resource, epoch }, values]) => ({
    shopId,
    resource,
    epoch,
    ...values,
  }));
  await tx.$executeRaw`
    UPDATE streams SET ${changes} FROM json_to_recordset(${JSON.stringify(rows)}::json) AS input (
      "shopId" int, resource resource, epoch int, time timestamptz, cutoff timestamptz, by_update boolean, read_at timestamptz)
    WHERE shop_id = "shopId" AND streams.resource = input.resource AND streams.epoch = input.epoch`;
}

const ADVANCE_CURSORS_SQL = Prisma.sql`
  watermark = greatest(watermark, input.time), cutoff = greatest(streams.cutoff, input.cutoff), by_update_time = input.by_update`;

const getCheckoutCutoff = (
  { shop, now }: ConnectedShop,
  { resource }: Stream,
  time: Date,
): Date | undefined =>
  resource === 'checkouts' ? minDate(time, getAbandonmentCutoff(shop, now)) : undefined;

/** Advances the stream's watermark to `time`, once the poll window has been read completely up to that time. */
export function advanceWatermark(
  tx: SqlTransaction,
  activeRun: ActiveRun,
  stream: Stream,
  time: Date,
): Promise<void> {
  const values = {
    time,
    cutoff: getCheckoutCutoff(activeRun, stream, time),
    by_update: getPollField(activeRun.shop, stream) === 'updatedAt',
  };
  return updateStreams(tx, [[stream, values]], ADVANCE_CURSORS_SQL);
}

export const markPolled = (tx: SqlTransaction, completedStreams: CompletedStream[]): Promise<void> =>
  updateStreams(
    tx,
    completedStreams.map(({ connectedShop, stream }) => {
      const { now: time, shop, services } = connectedShop;
      const cutoff = getCheckoutCutoff(connectedShop, stream, time);
      return [stream, { time, cutoff, by_update: isTrackingChanges(shop), read_at: services.clock.now() }];
    }),
    Prisma.sql`${ADVANCE_CURSORS_SQL}, last_success_at = input.read_at,
      error = NULL, error_code = NULL, error_status = NULL, failures = 0, failing_since = NULL`,
  );

export const markFailed = (
  tx: SqlTransaction,
  activeRun: ActiveRun,
  { stream, error }: StreamFailure,
): Promise<void> =>
  updateStream(
    tx,
    stream,
    Prisma.sql`
      error = ${error.message}, error_code = ${error.code}, error_status = ${error.status},
      failures = failures + 1, failing_since = coalesce(failing_since, ${activeRun.startedAt})`,
  );

export const markVerified = (tx: SqlTransaction, completedStreams: CompletedStream[]): Promise<void> =>
  updateStreams(
    tx,
    completedStreams.map(({ connectedShop: { shop, now }, stream }) => [
      stream,
      { time: getStableCutoff(shop, stream.resource, now) },
    ]),
    Prisma.sql`verified_through = greatest(verified_through, input.time)`,
  );

export const rewindWatermark = (tx: SqlTransaction, stream: Stream, cursors: StreamCursors): Promise<void> =>
  updateStream(
    tx,
    stream,
    Prisma.sql`watermark = ${cursors.watermark}, cutoff = ${cursors.cutoff}, verified_through = ${cursors.verifiedThrough}`,
  );

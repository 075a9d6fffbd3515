import { recordAudit } from '../platform/audit.ts';
import { Prisma } from '../platform/database/prisma.ts';
import { isDatabaseOutage } from '../platform/database/outage.ts';
import type { Platform } from '../platform/platform.ts';
import { SECOND, addMilliseconds } from '../platform/time.ts';
import type { Worker } from '../platform/jobs/worker.ts';
import type { TimeRange } from '../shopify/reader.ts';
import { isTrackingChanges, SWEEP_LOOKBACK_MS } from './windows.ts';
import { HAS_CRM } from '../delivery/crm-demand.ts';
import type { ShopWithDemand } from './policies.ts';

// A restored database has no record of events sent after its backup. Restores are detected automatically: one row
// stores identity markers that are constant for the lifetime of a database and differ in a copy.

type Services = Pick<Platform, 'db' | 'clock' | 'config' | 'log'>;
type IdentityMarkers = Record<string, string>;

const DATABASE_MARKER = Prisma.sql`
  'database', (SELECT oid::text FROM pg_database WHERE datname = current_database())`;

/** Point-in-time recovery starts a new timeline, which `pg_control_checkpoint()` reports only after a delay. */
const SERVER_MARKERS = Prisma.sql`${DATABASE_MARKER},
  'server', (pg_control_system()).system_identifier::text,
  'timeline', greatest((pg_control_checkpoint()).timeline_id, (pg_control_recovery()).min_recovery_end_timeline)::text`;

/** On the embedded server, the change time of PG_VERSION also detects a copy of the data directory. */
const EMBEDDED_MARKERS = Prisma.sql`${SERVER_MARKERS},
  'files', extract(epoch FROM (pg_stat_file('PG_VERSION')).change)::text`;

interface Identity {
  current: IdentityMarkers;
  stored: IdentityMarkers | null;
  /** The id of the transaction that wrote the row, which changes when a dump is loaded. Null if there is no row. */
  writer: string | null;
  from: Date | null;
  to: Date | null;
}

async function readIdentity({ db, config }: Services): Promise<Identity> {
  const queryIdentity = (markers: Prisma.Sql): Promise<[Identity]> => db.$queryRaw`
    SELECT jsonb_build_object(${markers}) AS current, marks AS stored, saved.xmin::text AS writer,
      lost_from AS "from", lost_to AS "to"
    FROM (SELECT) one LEFT JOIN database_identity saved ON true`;
  const [identity] = await queryIdentity(config.databaseUrl ? SERVER_MARKERS : EMBEDDED_MARKERS).catch(
    (error: unknown) => {
      if (isDatabaseOutage(error)) throw error;
      // A managed host may deny access to the pg_control functions.
      return queryIdentity(DATABASE_MARKER);
    },
  );
  return identity;
}

const isUnchanged = ({ current, stored, writer }: Identity): boolean =>
  stored?.writer === writer &&
  Object.entries(current).every(([name, marker]) => marker === (stored[name] ?? marker));

/** Stores the `current` markers and the restore gap. If several processes detect a restore, only one records it. */
async function saveIdentity({ db, clock, log }: Services, { current, writer }: Identity): Promise<void> {
  // Only these shops check for a restore before each run, so their latest poll predates the backup.
  const changeTrackingShops = Prisma.sql`FROM shops WHERE (track = 'changes' OR milestones OR ${HAS_CRM})`;
  const lastPollBeforeBackup = Prisma.sql`SELECT coalesce(max(last_success_at), 'epoch') ${changeTrackingShops}`;
  // Extend the previous gap only if polls and sweeps have not passed it yet; otherwise the gap would include all
  // the time in between.
  const previousGapStart = Prisma.sql`
    SELECT saved.lost_from ${changeTrackingShops} AND created_at <= saved.lost_to
      AND coalesce(last_success_at, 'epoch') < saved.lost_to + make_interval(secs => ${SWEEP_LOOKBACK_MS / SECOND})
    LIMIT 1`;
  const wasRestored = await db.$transaction(async (tx) => {
    const rowCount = await tx.$executeRaw`
      INSERT INTO database_identity AS saved (marks)
      VALUES (${JSON.stringify(current)}::jsonb || jsonb_build_object('writer', pg_current_xact_id()::xid::text))
      ON CONFLICT (id) DO UPDATE
      SET marks = excluded.marks, lost_from = least((${previousGapStart}), (${lastPollBeforeBackup})),
        lost_to = ${clock.now()}
      WHERE saved.xmin::text = ${writer}`;
    if (rowCount === 0 || writer === null) return false;
    await recordAudit(tx, clock, { actor: 'tidemark', action: 'database.restore_noticed' });
    return true;
  });
  if (wasRestored)
    log.warn(
      'the database was restored, moved or failed over; erasures since the backup are repeated only if erasure-receipts/ in the data directory has them',
    );
}

/**
 * Returns the time range, on the local clock, whose writes a restore may have lost. Null if no restore was ever
 * detected.
 */
async function detectRestore(services: Services): Promise<TimeRange | null> {
  let identity = await readIdentity(services);
  if (!isUnchanged(identity)) {
    await saveIdentity(services, identity);
    identity = await readIdentity(services);
  }
  const { from, to } = identity;
  return from && to && { from, to };
}

/**
 * Returns a function that maps a shop to the range, on Shopify's clock, in which sent events may be missing from
 * the ledger.
 */
export async function loadRestoreGaps(
  services: Services,
  shops: ShopWithDemand[],
): Promise<(shop: ShopWithDemand) => TimeRange | null> {
  const restoreGap = shops.some(isTrackingChanges) ? await detectRestore(services) : null;
  return (shop) => {
    if (!restoreGap || !isTrackingChanges(shop) || shop.createdAt > restoreGap.to) return null;
    const skewMs = shop.clockSkewSeconds * SECOND;
    return {
      from: addMilliseconds(restoreGap.from, skewMs - shop.overlapSeconds * SECOND),
      to: addMilliseconds(restoreGap.to, skewMs),
    };
  };
}

/**
 * Creates a worker that runs at each startup, so that every backup contains the markers regardless of the shops'
 * `track`.
 */
export const createRestoreDetectionWorker = (services: Services): Worker => ({
  name: 'look-for-restore',
  concurrency: 1,
  initialKeys: ['all'],
  async run() {
    await detectRestore(services);
    return undefined;
  },
});

/** Clears the markers, so that the next startup detects a restore that did not change them. */
export const RECORD_RESTORE_SQL = `
  INSERT INTO database_identity (marks) VALUES (NULL) ON CONFLICT (id) DO UPDATE SET marks = NULL`;

import { createKeyring } from './many-shops.ts';

/** The number of rows in the planner statistics, which are deliberately left stale. */
const ANALYZED_ROW_COUNT = 100;

/**
 * Runs `insertRows` with secondary indexes dropped and foreign key checks disabled, then rebuilds the indexes,
 * which is much faster than maintaining them. Stop Tidemark first.
 */
export async function bulkLoadTables(db, tables, insertRows) {
  const { rows } = await db.query(
    `SELECT indexrelid::regclass AS name, pg_get_indexdef(indexrelid) AS definition FROM pg_index
     WHERE indrelid = ANY($1::regclass[]) AND NOT indisprimary`,
    [tables],
  );
  await db.query(`DROP INDEX ${rows.map(({ name }) => name).join()}`);
  await db.query("SET session_replication_role = replica; SET maintenance_work_mem = '256MB'");
  await insertRows();
  await db.query(rows.map(({ definition }) => definition).join(';'));
  await db.query('RESET ALL');
  await db.query(`VACUUM ${tables.join()}`);
  // Flush dirty pages now, so that the writes do not overlap a measurement.
  await db.query('CHECKPOINT');
}

/**
 * Inserts `events` events over the last 29 days: 10% for the first shop, the rest spread over all `shops`. Most
 * deliveries are delivered, some are skipped, and some of the first shop's are dead. The planner statistics cover
 * only the first `ANALYZED_ROW_COUNT` rows, with status pending.
 */
export async function addHistory({ db, env, destination }, { shops, events }) {
  const ciphertext = createKeyring(env).encrypt(
    JSON.stringify({ id: '1', name: '#1001', note: 'note '.repeat(250) }),
  );
  const insertEvents = (first, last) =>
    db.query(
      `WITH e AS (
         INSERT INTO events (id, shop_id, type, record_id, sealed_data, lookup_keys, created_at, record_created_at)
         SELECT 'evt_' || md5(i::text), (SELECT min(id) FROM shops) + sign(i % 10)::int * (i / 10 % ${shops}),
           (ARRAY['order.created', 'customer.created', 'checkout.abandoned'])[1 + i % 3], i::text, $2, ARRAY[i], time, time
         FROM generate_series(${first}, ${last}) i,
           LATERAL (SELECT now() - interval '29 days' * (1 - i::float / ${events}) AS time) stored
         RETURNING seq, shop_id, created_at)
       INSERT INTO deliveries (destination_id, event_seq, shop_id, status, skip_reason, attempts, finished_at)
       SELECT $1, seq, shop_id, CASE WHEN seq % 5000 = 0 THEN 'dead' WHEN seq % 1000 = 1 THEN 'skipped' ELSE 'delivered' END::delivery_status,
         CASE WHEN seq % 1000 = 1 THEN 'No email address' END, 1, created_at FROM e`,
      [destination.id, ciphertext],
    );

  await insertEvents(1, ANALYZED_ROW_COUNT);
  await db.query(`
    UPDATE deliveries SET status = 'pending', due_at = finished_at, finished_at = NULL;
    ANALYZE events, deliveries;
    UPDATE deliveries SET status = 'delivered', finished_at = due_at, due_at = NULL;
    ALTER TABLE events SET (autovacuum_analyze_threshold = 2000000000);
    ALTER TABLE deliveries SET (autovacuum_analyze_threshold = 2000000000)`);
  await bulkLoadTables(db, ['events', 'deliveries'], () => insertEvents(ANALYZED_ROW_COUNT + 1, events));
}

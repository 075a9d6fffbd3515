import { Keyring } from '../../src/platform/crypto/keyring.ts';
import { getNextPollTime, getNextSweepTime } from '../../src/shops/due-times.ts';

const ZONES = [
  'America/New_York',
  'America/Los_Angeles',
  'Europe/Berlin',
  'Asia/Kolkata',
  'Australia/Sydney',
];

export const createKeyring = (env) => new Keyring([Buffer.from(env.TIDEMARK_ENCRYPTION_KEY, 'base64')]);

/**
 * Adds `count` paused shops, marked as just polled and swept. The first is added through the API. The rest are SQL
 * copies with their own tokens, which saves 30 minutes at 50,000 shops.
 */
export async function addManyShops({ db, shopify, env, addShop }, count, settings = {}, behavior = {}) {
  const templateShop = await addShop('shop-0', settings, behavior);
  const copiedShops = Array.from({ length: count - 1 }, (_, i) =>
    shopify.addShop(`shop-${i + 1}`, { behavior: templateShop.behavior }),
  );
  const keyring = createKeyring(env);
  const differences = copiedShops.map(({ domain, name, accessToken }, i) => ({
    domain,
    name,
    timezone: ZONES[i % ZONES.length],
    sealed_credentials: `\\x${Buffer.from(keyring.encrypt(JSON.stringify({ kind: 'access_token', accessToken }))).toString('hex')}`,
  }));
  await db.query('UPDATE shops SET last_run_at = now(), last_success_at = now(), last_poll_succeeded = true');
  await db.query(
    `WITH given AS MATERIALIZED (
       SELECT value || jsonb_build_object('id', nextval('shops_id_seq')) AS difference FROM jsonb_array_elements($1))
     INSERT INTO shops SELECT copy.* FROM shops first, given, jsonb_populate_record(first, difference) copy`,
    [JSON.stringify(differences)],
  );
  await db.query(`
    INSERT INTO streams (shop_id, resource) SELECT id, unnest(enum_range(NULL::resource)) FROM shops ON CONFLICT DO NOTHING;
    UPDATE streams SET watermark = now(), verified_through = now() - interval '30 minutes',
      cutoff = CASE WHEN resource = 'checkouts' THEN now() - interval '30 minutes' END`);
  return [templateShop, ...copiedShops];
}

/**
 * Unpauses all shops at their scheduled offsets and returns the start time. Resuming through the API would poll all
 * shops at once.
 */
export async function scheduleShops(db) {
  const { rows } = await db.query('SELECT id, domain, schedule, timezone FROM shops');
  // The start is delayed to allow time for the UPDATE.
  const start = new Date(Date.now() + 2000 + rows.length / 5);
  const dueTimes = rows.map((shop) => ({
    id: shop.id,
    poll: getNextPollTime(shop, start),
    sweep: getNextSweepTime(shop, start),
  }));
  await db.query(
    `UPDATE shops SET paused = false, next_run_at = poll, next_sweep_at = sweep
     FROM json_to_recordset($1) AS due (id int, poll timestamptz, sweep timestamptz) WHERE shops.id = due.id`,
    [JSON.stringify(dueTimes)],
  );
  await db.query('VACUUM ANALYZE shops, streams');
  return start;
}

/**
 * Returns the delay in seconds from due time to start for each shop's latest polls due since `from`. A pending poll
 * counts with its current delay.
 */
export async function listPollDelaySeconds(db, from) {
  const { rows } = await db.query(
    `SELECT extract(epoch FROM coalesce(started_at, now()) - due_at)::float AS late, status = 'failed' AS failed
     FROM runs WHERE kind = 'poll' AND due_at >= $1
     UNION ALL SELECT extract(epoch FROM now() - unnest(due_times)), false FROM due_groups WHERE kind = 'poll'
     UNION ALL SELECT extract(epoch FROM now() - next_run_at), false FROM shops WHERE next_run_at < now()`,
    [from],
  );
  if (rows.some(({ failed }) => failed))
    throw new Error(`A poll due since ${from.toISOString()} has status failed, expected none`);
  return rows.map(({ late }) => late);
}

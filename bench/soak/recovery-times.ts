// Measures how long a killed process's leases take to resume. A trigger in the soak database logs each change of
// `holder`.

const SETUP_SQL = `
  CREATE SCHEMA soak;
  CREATE TABLE soak.handovers (name text, key text, old uuid, new uuid, was_due_at timestamptz, at timestamptz);
  CREATE TABLE soak.held (holder uuid, due_at timestamptz, killed_at timestamptz);
  CREATE TABLE soak.outages (began_at timestamptz);
  CREATE FUNCTION soak.note() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
    IF NEW.holder IS DISTINCT FROM OLD.holder THEN
      INSERT INTO soak.handovers VALUES (NEW.name, NEW.key, OLD.holder, NEW.holder, OLD.due_at, clock_timestamp());
    END IF;
    RETURN NULL;
  END $$;
  CREATE TRIGGER soak AFTER INSERT OR UPDATE OF holder ON leases FOR EACH ROW EXECUTE FUNCTION soak.note();
  CREATE INDEX ON soak.handovers (name, key, at)`;

// A lease belonged to the killed process if it expired without another renewal. Recoveries that overlap another
// outage are excluded.
const MAX_RECOVERY_TIMES_SQL = `
  WITH orphans AS (
    SELECT name, key, at, min(killed_at) AS killed_at
    FROM soak.handovers JOIN soak.held ON holder = old AND due_at = was_due_at WHERE due_at <= at GROUP BY name, key, at
  ), waits AS (
    SELECT name, at AS noticed_at, killed_at, (
      SELECT min(at) FROM soak.handovers later
      WHERE (later.name, later.key) = (orphans.name, orphans.key) AND later.at >= orphans.at AND new IS NOT NULL
    ) AS resumed_at FROM orphans
  )
  SELECT DISTINCT ON (killed_at) name, extract(epoch FROM resumed_at - killed_at)::float8 AS seconds,
    extract(epoch FROM noticed_at - killed_at)::float8 AS "detectedAfterSeconds"
  FROM waits
  WHERE resumed_at IS NOT NULL
    AND NOT EXISTS (SELECT FROM soak.outages WHERE began_at BETWEEN killed_at AND resumed_at)
  ORDER BY killed_at, resumed_at DESC`;

export async function trackRecoveryTimes(sql) {
  await sql(SETUP_SQL);
  return {
    recordKill: (time) =>
      sql('INSERT INTO soak.held SELECT holder, due_at, $1 FROM leases WHERE holder IS NOT NULL', [time]),
    recordOutage: () => sql('INSERT INTO soak.outages VALUES (now())'),
    /** Returns, for each kill that interrupted a lease, the lease that resumed last. */
    listMaxRecoveryTimes: () => sql(MAX_RECOVERY_TIMES_SQL),
  };
}

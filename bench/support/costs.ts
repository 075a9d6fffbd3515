// Cumulative resource usage of the Tidemark processes and PostgreSQL. Linux only.
import { readdirSync, readFileSync } from 'node:fs';
import { sumValues } from './measurements.ts';

const MS_PER_TICK = 10;

/**
 * Returns the parent pid and CPU time of `pid`, including exited children, or undefined if the process has exited.
 */
export function readProcessStat(pid) {
  try {
    const fields = readFileSync(`/proc/${pid}/stat`, 'latin1').split(') ').at(-1).split(' ').map(Number);
    return { pid, parent: fields[1], ms: MS_PER_TICK * sumValues(fields.slice(11, 15)) };
  } catch (error) {
    if (!['ENOENT', 'ESRCH'].includes(error.code)) throw error;
  }
}

export const getPostgresPid = async (db) =>
  parseInt((await db.query("SELECT pg_read_file('postmaster.pid') AS text")).rows[0].text);

async function getPostgresCpuMs(db) {
  const postmasterPid = await getPostgresPid(db);
  const processStats = readdirSync('/proc')
    .map(Number)
    .filter(Boolean)
    .flatMap((pid) => readProcessStat(pid) ?? []);
  return sumValues(
    processStats
      .filter(({ pid, parent }) => pid === postmasterPid || parent === postmasterPid)
      .map(({ ms }) => ms),
  );
}

/** Returns the resources used while `operation` runs. `serverMs` has one entry per Tidemark process. */
export async function measureResourceUsage({ db, servers }, operation) {
  async function sampleUsage() {
    const { rows } = await db.query(`
      SELECT (pg_current_wal_lsn() - '0/0')::float AS wal,
        (SELECT sum(xact_commit)::float FROM pg_stat_database) AS commits,
        (SELECT coalesce(sum(greatest(idle_count, 1)), 0)::float FROM runs
          WHERE kind = 'poll' AND status = 'succeeded') AS polls,
        (SELECT coalesce(sum(idle_count), 0)::float FROM runs WHERE kind = 'poll') AS "idlePolls"`);
    const serverMs = servers.map(({ pid }) => readProcessStat(pid).ms);
    return { ...rows[0], serverMs, postgresMs: await getPostgresCpuMs(db) };
  }
  const before = await sampleUsage();
  await operation();
  const after = await sampleUsage();
  const [wal, commits, polls, idlePolls, databaseMs] = [
    'wal',
    'commits',
    'polls',
    'idlePolls',
    'postgresMs',
  ].map((name) => after[name] - before[name]);
  const serverMs = after.serverMs.map((ms, i) => ms - before.serverMs[i]);
  const tidemarkMs = sumValues(serverMs);
  return { wal, commits, polls, idlePolls, serverMs, tidemarkMs, postgresMs: databaseMs };
}

export const formatPollUsage = ({ polls, tidemarkMs, postgresMs, commits, wal }) =>
  `${(tidemarkMs / polls).toFixed(2)} ms in Tidemark, ${(postgresMs / polls).toFixed(2)} ms in PostgreSQL, ` +
  `${(commits / polls).toFixed(2)} commits, ${Math.round(wal / polls)} bytes of WAL`;

// Attaches to the server of the data directory in argv[2], prints its URL, and releases it on SIGTERM.
import { pino } from 'pino';
import { startEmbeddedPostgres } from '../../../../src/platform/database/local-server/server.ts';

const server = await startEmbeddedPostgres({ dataDir: process.argv[2]!, log: pino({ level: 'silent' }) });
process.stdin.resume();
process.once('SIGTERM', () => server.release().then(() => process.stdin.destroy()));
process.stdout.write(`${server.url}\n`);

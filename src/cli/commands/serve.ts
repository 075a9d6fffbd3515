import { join } from 'node:path';
import { WEAK_TOKEN_WARNING, isWeakToken } from '../../access/weak-token.ts';
import { createSignInLink } from '../../access/sign-in-links.ts';
import { type App, createApp } from '../../app.ts';
import { type Role, startHttpServer } from '../../http/server.ts';
import { buildListeningUrl, loadConfig } from '../../platform/config/config.ts';
import type { Invocation } from '../invocation.ts';
import { waitForAbort } from '../stop-signal.ts';
import type { Output } from '../terminal/output.ts';
import { formatPause } from '../terminal/format-pause.ts';

async function printStartupInfo(app: App, url: string, role: Role, out: Output): Promise<void> {
  if (role === 'worker') {
    out.printResult({ url, role }, [`Tidemark is working. Its health and metrics are at ${url}`]);
    return;
  }
  const { adminToken, dataDir, publicUrl, host, port } = app.config;
  const hasPublicUrl = publicUrl !== buildListeningUrl(host, port);
  const signInUrl = await createSignInLink(app, hasPublicUrl ? publicUrl : url);
  const adminTokenFile = adminToken ? null : join(dataDir, 'admin-token');
  out.printResult({ url, role, signInUrl, adminTokenFile }, [
    `Tidemark is listening on ${url}`,
    `Sign in, once and within 15 minutes: ${signInUrl}`,
    `The admin token is in ${adminTokenFile ?? 'TIDEMARK_ADMIN_TOKEN'}`,
  ]);
}

export async function runServerCommand(
  { out, settings, stop }: Invocation,
  { role }: { role: Role },
): Promise<void> {
  await using resources = new AsyncDisposableStack();
  const app = resources.adopt(await createApp(loadConfig(settings())), (createdApp) => createdApp.close());
  if (stop.aborted) return;
  // Listen first, so that a port in use fails the startup before any worker acquires a lease.
  const server = await startHttpServer(app, role);
  resources.defer(async () => {
    await Promise.all([app.stopWorkers(), server.close()]);
  });
  if (role !== 'web') await app.startWorkers();
  await printStartupInfo(app, server.url, role, out);
  const pausedAt = await app.pause.getPausedAt();
  if (pausedAt) out.printNotice(formatPause(pausedAt.toISOString()));
  if (isWeakToken(app.adminToken))
    out.printNotice('', `WARNING: ${WEAK_TOKEN_WARNING.message}`, WEAK_TOKEN_WARNING.fix, '');
  await waitForAbort(stop);
}

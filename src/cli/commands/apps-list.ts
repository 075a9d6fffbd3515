import { listAllApps } from '../arguments/apps.ts';
import type { Invocation } from '../invocation.ts';
import { formatTable } from '../terminal/format.ts';
import { withApp } from '../with-app.ts';

const TABLE_HEADER = ['ID', 'CLIENT ID', 'INSTALLS', 'SECRET', 'SHOPS', 'NAME'];

export async function listAppsCommand(invocation: Invocation): Promise<void> {
  const apps = await withApp(invocation, listAllApps);
  const rows = apps.map(({ id, clientId, installs, hasPreviousSecret, shops, name }) => [
    id,
    clientId,
    installs,
    hasPreviousSecret ? 'rotating' : 'one',
    shops ? shops.join() || '-' : 'any',
    name,
  ]);
  invocation.out.printResult(
    { data: apps },
    rows.length > 0 ? formatTable([TABLE_HEADER, ...rows]) : ['No apps.'],
  );
  for (const { name, installFailure } of apps)
    if (installFailure) invocation.out.printNotice(`Warning: ${name}: ${installFailure.message}`);
}

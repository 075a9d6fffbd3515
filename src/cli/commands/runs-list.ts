import { parseInput } from '../../platform/parse-input.ts';
import { listRuns, runFilter } from '../../sync/runs/find-runs.ts';
import { resolveShop } from '../arguments/names.ts';
import type { Invocation } from '../invocation.ts';
import { formatTimestamp, formatTable } from '../terminal/format.ts';
import { withApp } from '../with-app.ts';

const TABLE_HEADER = ['RUN', 'SHOP', 'KIND', 'STATUS', 'STARTED', 'READ', 'NEW', 'ERROR'];

interface Input {
  shop?: string;
  kind?: string;
  status?: string;
  limit: string;
}

export async function listRunsCommand(
  invocation: Invocation,
  { shop: name, ...options }: Input,
): Promise<void> {
  const filter = parseInput(runFilter, options);
  const { data } = await withApp(invocation, async (app) => {
    const shop = name === undefined ? undefined : await resolveShop(app, name);
    return listRuns(app.db, { ...filter, shopId: shop?.id });
  });
  const rows = data.map(({ id, shop, kind, status, startedAt, counts, error }) => [
    id,
    shop,
    kind,
    status,
    formatTimestamp(startedAt),
    counts.read,
    counts.new,
    error ?? '',
  ]);
  invocation.out.printResult({ data }, rows.length > 0 ? formatTable([TABLE_HEADER, ...rows]) : ['No runs.']);
}

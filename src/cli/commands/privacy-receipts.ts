import { createReadStream } from 'node:fs';
import { createInterface } from 'node:readline';
import { InputError, getErrorMessage } from '../../platform/errors.ts';
import { withLongTransaction } from '../../platform/database/prisma.ts';
import { MINUTE } from '../../platform/time.ts';
import {
  findReceipts,
  formatReceipt,
  listReceipts,
  type LoggedReceipt,
} from '../../privacy/receipts/log-format.ts';
import { createReceipt } from '../../privacy/receipts/receipt.ts';
import { repeatBuyerErasure } from '../../privacy/receipts/repeat-erasure.ts';
import { storeReceipt } from '../../privacy/receipts/store.ts';
import { CLI_ACTOR, withApp } from '../with-app.ts';
import { EXIT_CODES, type ExitCode, type Invocation } from '../invocation.ts';
import { raceWithAbort } from '../stop-signal.ts';
import { formatCount } from '../terminal/format.ts';

export async function listReceiptsCommand(invocation: Invocation): Promise<void> {
  const receipts = (await withApp(invocation, ({ db }) => listReceipts(db))).map(formatReceipt);
  invocation.out.printResult({ data: receipts }, receipts);
}

/** Reads the receipts in `file` line by line, because a log can exceed available memory. */
async function readReceipts(
  file: string,
  { stdin }: Invocation,
): Promise<{ receipts: LoggedReceipt[]; damaged: number }> {
  const uniqueReceipts = new Map<string, LoggedReceipt>();
  let damaged = 0;
  try {
    for await (const line of createInterface({ input: file === '-' ? stdin() : createReadStream(file) })) {
      const parsedLine = findReceipts(line);
      for (const receipt of parsedLine.receipts) uniqueReceipts.set(formatReceipt(receipt), receipt);
      damaged += parsedLine.damaged;
    }
  } catch (error) {
    throw new InputError(`file: cannot be read (${getErrorMessage(error)})`);
  }
  return { receipts: [...uniqueReceipts.values()], damaged };
}

export async function repeatErasuresCommand(
  invocation: Invocation,
  { file }: { file: string },
): Promise<ExitCode> {
  const { receipts, damaged } = await raceWithAbort(readReceipts(file, invocation), invocation.stop);
  if (receipts.length + damaged === 0)
    throw new InputError(
      `file: no receipt found in ${file}. Either no buyer was erased, or this is the wrong log file.`,
    );
  let events = 0;
  const unknownShops = new Set<string>();
  await withApp(invocation, async (app) => {
    for (const receipt of receipts) {
      const storedReceipt = createReceipt(app.encryption, 'buyer', receipt);
      const erasedCount = await withLongTransaction(app.db, 10 * MINUTE, async (tx) => {
        await storeReceipt(app, tx, storedReceipt);
        return repeatBuyerErasure(app, tx, receipt.domain, storedReceipt, CLI_ACTOR);
      });
      if (erasedCount === null) unknownShops.add(receipt.domain);
      events += erasedCount ?? 0;
    }
  });
  invocation.out.printResult(
    { receipts: receipts.length, events, damaged, unknownShops: [...unknownShops] },
    [
      `Read ${formatCount(receipts.length, 'receipt')} and erased ${formatCount(events, 'event')}.`,
      ...[...unknownShops].map(
        (domain) => `There is no shop ${domain}. If you add it, its buyers stay erased.`,
      ),
      ...(damaged > 0 ? [`${formatCount(damaged, 'receipt')} could not be read. Was a line cut short?`] : []),
    ],
  );
  return damaged > 0 ? EXIT_CODES.failure : EXIT_CODES.ok;
}

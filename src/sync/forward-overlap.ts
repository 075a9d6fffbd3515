import type { Stream } from '../platform/database/prisma.ts';
import { minDate } from '../platform/time.ts';
import { isPagingCheaper } from '../shopify/page-size.ts';
import { compareWithLedger, type Scan, storePage } from './forward.ts';
import { prepareRecords } from './ingest/prepare-records.ts';
import type { ActiveRun } from './runs/active-run.ts';
import { getPollCursor } from './windows.ts';

/**
 * Lists the part of a poll's window that earlier polls have read, and fetches by id the few records that need it.
 * Returns the time from which the window must still be read in full.
 */
export async function forwardOverlap(activeRun: ActiveRun, scan: Scan, stream: Stream): Promise<Date> {
  const { services, reader } = activeRun;
  const { resource } = stream;
  const { field, from } = scan.window;
  const cursor = getPollCursor(stream);
  const window = { field, from, to: minDate(cursor ?? from, scan.window.to) };
  if (window.to <= from) return from;

  let checkedThrough = from;
  for await (const listing of reader.listRecords(resource, window, field)) {
    const { missingIds, ...counts } = await compareWithLedger(
      activeRun,
      { resource, window },
      listing.listed,
    );
    if (isPagingCheaper(missingIds.length, counts.read)) return checkedThrough;
    activeRun.addCounts({ pages: 1, ...counts });
    checkedThrough = minDate(listing.readThrough ?? checkedThrough, window.to);
    if (missingIds.length === 0) continue;
    for await (const page of listing.loadRecords(missingIds))
      await storePage(activeRun, scan, await prepareRecords(services.encryption, resource, page), false);
  }
  return window.to;
}

import type { Stream } from '../../platform/database/prisma.ts';
import type { SortedWindow } from '../../shopify/reader.ts';
import type { ConnectedShop } from '../connected-shop.ts';
import { compareWithLedger } from '../forward.ts';

export interface ChangeDetectionOptions {
  getWindow(stream: Stream): SortedWindow;
  /**
   * If true, a duplicate counts as a change: a same-second edit differs only in content, which change detection
   * does not fetch.
   */
  detectsEdits: boolean;
  timeoutMs?: number;
}

export const isNonEmptyWindow = ({ from, to }: SortedWindow): boolean => from < to;

export interface ChangeDetectionResult {
  /** The streams in which no record requires an event. */
  unchangedStreams: Stream[];
  /** The streams whose window has more than one page, and was not compared. */
  truncatedStreams: Stream[];
}

/** Lists the ids and timestamps in each stream's window, and compares them with the ledger. */
export async function detectChanges(
  connectedShop: ConnectedShop,
  streams: Stream[],
  options: ChangeDetectionOptions,
): Promise<ChangeDetectionResult> {
  const listedByResource = await connectedShop.reader.listInBatch(
    new Map(streams.map((stream) => [stream.resource, options.getWindow(stream)])),
    options.timeoutMs,
  );
  const unchangedStreams: Stream[] = [];
  for (const stream of streams) {
    const { resource } = stream;
    const listed = listedByResource.get(resource);
    if (!listed || listed === 'truncated') continue;
    const scan = { resource, window: options.getWindow(stream) };
    const { missingIds, ...counts } = await compareWithLedger(connectedShop, scan, listed);
    if (missingIds.length > 0 || (options.detectsEdits && counts.duplicates > 0)) continue;
    connectedShop.addCounts({ pages: 1, ...counts });
    unchangedStreams.push(stream);
  }
  const truncatedStreams = streams.filter(({ resource }) => listedByResource.get(resource) === 'truncated');
  return { unchangedStreams, truncatedStreams };
}

/**
 * Returns true if no stream of the shop has changes. Returns false if all windows are empty, because no request was
 * sent.
 */
export async function hasNoChanges(
  connectedShop: ConnectedShop,
  options: ChangeDetectionOptions,
): Promise<boolean> {
  const readableStreams = connectedShop.streams.filter((stream) =>
    isNonEmptyWindow(options.getWindow(stream)),
  );
  if (readableStreams.length === 0) return false;
  const { unchangedStreams } = await detectChanges(connectedShop, readableStreams, options);
  return unchangedStreams.length === readableStreams.length;
}

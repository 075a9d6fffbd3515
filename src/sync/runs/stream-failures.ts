import { isDatabaseOutage } from '../../platform/database/outage.ts';
import type { Stream } from '../../platform/database/prisma.ts';
import { LeaseLostError } from '../../platform/jobs/lease.ts';
import { isClosedShopCode, ShopifyError } from '../../shopify/errors.ts';
import { type ActiveRun, RunEndedError } from './active-run.ts';

export interface StreamFailure {
  stream: Stream;
  error: ShopifyError;
}

/**
 * Converts `error` to a ShopifyError. Rethrows aborts, lease losses and database outages, so that the run is
 * resumed instead of failed.
 */
function toShopifyError(activeRun: ActiveRun, error: unknown): ShopifyError {
  activeRun.signal.throwIfAborted();
  if (error instanceof ShopifyError) return error;
  if (error instanceof RunEndedError || error instanceof LeaseLostError || isDatabaseOutage(error))
    throw error;
  activeRun.services.log.error(
    { err: error, shop: activeRun.shop.domain, run: activeRun.run.id },
    'run failed with an unexpected error',
  );
  return new ShopifyError('internal', 'Unexpected internal error; see the Tidemark log for the stack trace');
}

/** Reclassifies a closed-shop `error` as `unavailable` if the shop's profile query succeeds. */
async function verifyClosedShopError(
  error: ShopifyError,
  isShopOpen: () => Promise<boolean>,
): Promise<ShopifyError> {
  if (!isClosedShopCode(error.code) || !(await isShopOpen())) return error;
  const status = error.status ?? undefined;
  return new ShopifyError(
    'unavailable',
    `Shopify rejected a request (HTTP ${status}), although the shop is open`,
    { status },
  );
}

/**
 * Calls `processStream` for all streams concurrently, so that a failing or slow one blocks no other. Returns the
 * failures.
 */
export async function forEachStream(
  activeRun: ActiveRun,
  processStream: (stream: Stream) => Promise<void>,
  onFailure?: (failure: StreamFailure) => Promise<void>,
): Promise<StreamFailure[]> {
  let isOpenPromise: Promise<boolean> | undefined;
  const isShopOpen = (): Promise<boolean> =>
    (isOpenPromise ??= activeRun.reader.fetchProfile().then(
      () => true,
      () => {
        activeRun.signal.throwIfAborted();
        return false;
      },
    ));
  const failures = await Promise.all(
    activeRun.streams.map(async (stream) => {
      try {
        await processStream(stream);
        return [];
      } catch (error) {
        const failure = {
          stream,
          error: await verifyClosedShopError(toShopifyError(activeRun, error), isShopOpen),
        };
        await onFailure?.(failure);
        return [failure];
      }
    }),
  );
  return failures.flat();
}

/** Formats each distinct error message once, prefixed with the affected resources. */
export const formatFailures = (failures: StreamFailure[]): string =>
  [...Map.groupBy(failures, ({ error }) => error.message)]
    .map(
      ([message, matchingFailures]) =>
        `${matchingFailures.map(({ stream }) => stream.resource).join(', ')}: ${message}`,
    )
    .join('; ');

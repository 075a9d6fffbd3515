import { z } from 'zod';
import { getDestinationName } from '../../delivery/destination-name.ts';
import type { Database, Shop } from '../../platform/database/prisma.ts';
import { timeOutput } from '../../platform/time.ts';
import { buildIncludesShopFilter } from '../../shops/scope.ts';
import { parseVerification, verificationView } from './result.ts';

const lastResultView = z.object({
  runId: z.string().describe('The run may have been purged'),
  from: timeOutput,
  to: timeOutput,
  finishedAt: timeOutput,
  verification: verificationView,
});

/** Parses `verification_states.last_result`. */
const lastResultSchema = lastResultView.extend({ verification: z.unknown().transform(parseVerification) });

export const lastVerificationView = z
  .object({
    destination: z.object({ id: z.string(), name: z.string(), kind: z.string() }),
    last: lastResultView.nullable().describe('The latest successful verification of the current account'),
    error: z.string().nullable().describe('Set if the latest finished verification failed'),
    openDifferenceCount: z.int().describe('Differences in any range that no later verification has cleared'),
  })
  .meta({ id: 'LastVerification' });

export type LastVerificationView = z.infer<typeof lastVerificationView>;

/** Returns the last verification of each CRM destination of `shop`. A merchant gets only their own destinations. */
export async function listLastVerifications(
  db: Database,
  { id: shopId, domain }: Pick<Shop, 'id' | 'domain'>,
  { ownerShopId }: { ownerShopId?: number } = {},
): Promise<LastVerificationView[]> {
  const destinations = await db.destination.findMany({
    where: {
      isCrm: true,
      ownerShopId,
      AND: [buildIncludesShopFilter(domain), { OR: [{ ownerShopId: null }, { ownerShopId: shopId }] }],
    },
    include: { verificationStates: { where: { shopId } } },
    orderBy: [{ createdAt: 'asc' }, { id: 'asc' }],
  });
  return Promise.all(
    destinations.map(async (destination) => {
      const { id, kind, verificationStates } = destination;
      const where = { shopId, destinationId: id };
      const latestRun = await db.run.findFirst({
        where: { ...where, kind: 'verify', finishedAt: { not: null } },
        orderBy: { finishedAt: 'desc' },
      });
      const last = lastResultSchema.nullable().parse(verificationStates[0]?.lastResult ?? null);
      return {
        destination: { id, kind, name: getDestinationName(destination) },
        last: last && Date.parse(last.finishedAt) >= Number(destination.accountChangedAt) ? last : null,
        error: latestRun?.error ?? null,
        openDifferenceCount: await db.verificationDifference.count({ where }),
      };
    }),
  );
}

import { z } from 'zod';
import { postponeExpiry } from '../delivery/repository/postpone-expiry.ts';
import { recordAudit } from '../platform/audit.ts';
import { withLongTransaction } from '../platform/database/prisma.ts';
import type { Platform } from '../platform/platform.ts';
import { MINUTE, timeOutput, toIsoOrNull } from '../platform/time.ts';

export const installationView = z
  .object({
    paused: z.boolean().describe('True while Tidemark makes no outgoing request after a restore'),
    pausedAt: timeOutput.nullable(),
  })
  .meta({ id: 'Installation' });

export type InstallationView = z.infer<typeof installationView>;

export async function getInstallation({ pause }: Pick<Platform, 'pause'>): Promise<InstallationView> {
  const pausedAt = await pause.getPausedAt();
  return { paused: pausedAt !== null, pausedAt: toIsoOrNull(pausedAt) };
}

/** Ends the pause for all processes. Returns false if the installation was not paused. */
export function resumeInstallation(
  { db, clock }: Pick<Platform, 'db' | 'clock'>,
  actor: string,
): Promise<boolean> {
  return withLongTransaction(db, 10 * MINUTE, async (tx) => {
    const now = clock.now();
    const [pause] = await tx.installationPause.updateManyAndReturn({
      where: { resumedAt: null },
      data: { resumedAt: now },
    });
    if (!pause) return false;
    await postponeExpiry(tx, pause.pausedAt, now);
    await recordAudit(tx, clock, { actor, action: 'installation.resumed' });
    return true;
  });
}

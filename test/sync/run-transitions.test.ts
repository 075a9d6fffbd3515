import { expect, test } from 'vitest';
import { cancelRun, markRunFinished, resumeRun } from '../../src/sync/runs/repository/transitions.ts';
import { insertShop } from '../support/rows.ts';
import { startTidemark } from '../support/tidemark.ts';

test('changes the status of a run only by a legal transition', async () => {
  const { db, clock } = await startTidemark({ role: 'web' });
  const { id: shopId } = await insertShop(db, 'acme');
  const now = clock.now();
  const transitions = {
    succeed: (run) => markRunFinished(db, run, { error: null, errorCode: null }, now),
    fail: (run) => markRunFinished(db, run, { error: 'HTTP 502', errorCode: 'unavailable' }, now),
    cancel: (run) => cancelRun(db, run.id, now),
    resume: (run) => resumeRun(db, run.id),
  };
  const changes = [];
  for (const [name, applyTransition] of Object.entries(transitions))
    for (const status of ['queued', 'running', 'succeeded', 'failed']) {
      const id = `${name}_${status}`;
      const finishedAt = ['succeeded', 'failed'].includes(status) ? now : null;
      const before = await db.run.create({
        data: { id, shopId, kind: 'backfill', trigger: 'request', status, createdAt: now, finishedAt },
      });
      await applyTransition(before);
      const after = await db.run.findUnique({ where: { id } });
      if (after.status === status) expect(after).toEqual(before);
      else changes.push([name, status, after.status, after.finishedAt]);
    }
  expect(changes).toEqual([
    ['succeed', 'running', 'succeeded', now],
    ['fail', 'running', 'failed', now],
    ['cancel', 'queued', 'failed', now],
    ['cancel', 'running', 'failed', now],
    ['resume', 'failed', 'queued', null],
  ]);
});

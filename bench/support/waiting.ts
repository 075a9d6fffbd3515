import { setTimeout as sleep } from 'node:timers/promises';

export async function waitUntil(description, condition, { seconds = 600, intervalMs = 50 } = {}) {
  for (const deadline = Date.now() + seconds * 1000; Date.now() < deadline; await sleep(intervalMs)) {
    const value = await condition();
    if (value) return value;
  }
  throw new Error(`Timed out after ${seconds} s waiting until ${description}`);
}

/** Starts a run for `shop` and returns it once finished. Throws unless its status is `succeeded`. */
export async function executeRun({ api }, shop, request = { kind: 'poll' }) {
  const { id } = await api('POST', `/shops/${shop.domain}/runs`, request);
  const finishedRun = await waitUntil(
    `a ${request.kind} of ${shop.domain} ends`,
    async () => {
      const current = await api('GET', `/runs/${id}`);
      return current.finishedAt && current;
    },
    { seconds: 3600, intervalMs: 250 },
  );
  if (finishedRun.status !== 'succeeded')
    throw new Error(
      `${request.kind} run of ${shop.domain} has status ${finishedRun.status}, expected succeeded: ${finishedRun.error}`,
    );
  return finishedRun;
}

export const waitForEmptyOutbox = ({ api }) =>
  waitUntil(
    'the outbox empties',
    async () => (await api('GET', '/deliveries?status=pending&limit=1')).data.length === 0,
    { seconds: 3600, intervalMs: 250 },
  );

export const getTimeAgo = (seconds) => new Date(Date.now() - seconds * 1000).toISOString();

import { createLaterOrderCheck } from './later-orders.ts';

const EVENT_TYPE_PREFIXES = { orders: 'order', customers: 'customer', checkouts: 'checkout' };
/** In the order in which one read emits them. */
const ORDER_MILESTONES = ['paid', 'fulfilled', 'cancelled', 'refunded'];
const TERMINAL_VERBS = ['deleted', 'merged'];
const MILESTONES = [...ORDER_MILESTONES, 'subscribed', 'unsubscribed', ...TERMINAL_VERBS];

const buildRecordKey = (shop, { resource, id }) => `${shop.domain} ${EVENT_TYPE_PREFIXES[resource]} ${id}`;

/** Creates a log of the events that a CRM received, compact enough to stay in memory for a long soak test. */
export function createEventVerifier() {
  const histories = new Map();
  const ids = new Set();
  let repeated = 0;

  function recordEvent({ id, type, shop, timestamp, data }) {
    if (ids.has(id)) return void repeated++;
    ids.add(id);
    const [noun, verb] = type.split('.');
    const key = `${shop} ${noun} ${data.id}`;
    const state = JSON.stringify([
      data.updatedAt,
      data.financialStatus,
      data.fulfillmentStatus,
      data.cancelledAt,
      data.refunds?.length,
      data.emailMarketing,
      data.lineItems?.length,
      data.completedAt,
      data.order?.id,
      data.customer?.email ?? data.email,
    ]);
    histories.set(key, [
      ...(histories.get(key) ?? []),
      { verb, timestamp, updatedAt: data.updatedAt, state, about: data.refund?.id ?? data.channel },
    ]);
  }

  /**
   * Compares the received events with the simulator's records. Call it once the records have stopped changing and
   * are synced. `shops` is a list of `{ shop, track, milestones, abandonAfterSeconds }`, with settings unchanged
   * since the start.
   */
  function compareWithSource(shops) {
    const faults = { missing: [], doubled: [], wrong: [] };
    const unmatchedKeys = new Set(histories.keys());
    const verbs = {};
    let records = 0;
    for (const { shop, ...settings } of shops) {
      const deleted = new Set(shop.removals.map(({ record }) => record));
      const hasLaterOrder = createLaterOrderCheck(shop);
      for (const record of [...shop.orders, ...shop.customers, ...shop.checkouts, ...deleted]) {
        const key = buildRecordKey(shop, record);
        const history = histories.get(key) ?? [];
        const expectations = {
          ...settings,
          isDeleted: deleted.has(record),
          hasLaterOrder: record.resource === 'checkouts' && hasLaterOrder(record),
        };
        const versions = history.filter(({ verb }) => !MILESTONES.includes(verb));
        const [kind, reason] =
          findVersionMismatch(record, versions, expectations) ??
          findMilestoneMismatch(record, history, expectations) ??
          [];
        if (kind) faults[kind].push(`${key}: ${reason}`);
        for (const { verb } of history) verbs[verb] = (verbs[verb] ?? 0) + 1;
        unmatchedKeys.delete(key);
        records++;
      }
    }
    for (const key of unmatchedKeys) faults.wrong.push(`${key}: record not found in the simulator`);
    return { records, events: ids.size, verbs, repeated, faults };
  }

  return {
    recordEvent,
    compareWithSource,
    has: (shop, record) => histories.has(buildRecordKey(shop, record)),
  };
}

function findVersionMismatch(
  record,
  history,
  { track, milestones, abandonAfterSeconds, isDeleted, hasLaterOrder },
) {
  const isCheckout = record.resource === 'checkouts';
  const isCompleted = isCheckout && record.details.completedAt !== null;
  const countEvents = (verb) => history.filter((event) => event.verb === verb).length;
  const initialVerb = isCheckout ? 'abandoned' : 'created';
  // Whether a checkout that led to an order was first reported as abandoned depends on poll timing.
  if (history.length === 0)
    return isCompleted || hasLaterOrder || isDeleted ? null : ['missing', `no ${initialVerb} event`];
  if (countEvents(initialVerb) > 1 || countEvents('recovered') > 1)
    return ['doubled', `duplicate ${initialVerb} or recovered event`];
  if (new Set(history.map(({ state }) => state)).size < history.length) {
    return ['doubled', 'one version has two event ids'];
  }
  if (history[0].verb !== initialVerb)
    return ['wrong', `first event is ${history[0].verb}, expected ${initialVerb}`];
  if (
    isCheckout &&
    Date.parse(history[0].timestamp) - Date.parse(history[0].updatedAt) < abandonAfterSeconds * 1000
  ) {
    return ['wrong', `abandoned event emitted before abandonAfterSeconds (${abandonAfterSeconds}) elapsed`];
  }
  if (track === 'new' && countEvents('updated') > 0)
    return ['wrong', 'updated event emitted although track is new'];
  const emitsRecovery = track === 'changes' || Boolean(milestones);
  // Whether an order from another checkout recovers this one depends on the order in which they were read.
  if (hasLaterOrder && !isCompleted && emitsRecovery) return null;
  if (track === 'changes' && !isDeleted && !hasLaterOrder && history.at(-1).updatedAt !== record.updatedAt)
    return ['missing', `no event for the version with updatedAt ${record.updatedAt}`];
  const isRecovered = isCompleted && emitsRecovery;
  if (isRecovered !== (countEvents('recovered') === 1))
    return [
      isRecovered ? 'missing' : 'wrong',
      `${countEvents('recovered')} recovered events, expected ${Number(isRecovered)}`,
    ];
  return null;
}

/** Returns the milestones that an order has reached: each verb, followed by the refund id for a refund. */
const listReachedMilestones = ({ financialStatus, fulfillmentStatus, cancelledAt, refunds }) =>
  [
    /^paid$|refunded$/.test(financialStatus) && 'paid',
    fulfillmentStatus === 'fulfilled' && 'fulfilled',
    cancelledAt && 'cancelled',
    ...refunds.map(({ id }) => `refunded ${id}`),
  ].filter(Boolean);

function findOrderMismatch({ details }, history, isDeleted) {
  const milestoneEvents = history.filter(({ verb }) => ORDER_MILESTONES.includes(verb));
  const names = milestoneEvents.map(({ verb, about }) => (about ? `${verb} ${about}` : verb));
  const reached = listReachedMilestones(details);
  if (new Set(names).size < names.length) return ['doubled', names.join()];
  if (names.some((name) => !reached.includes(name)))
    return ['wrong', `unexpected milestone in [${names.join()}], expected [${reached.join()}]`];
  if (!isDeleted && names.length < reached.length)
    return ['missing', `received milestones [${names.join()}], expected [${reached.join()}]`];
  const isOutOfOrder = (event, i) =>
    event.state === milestoneEvents[i - 1]?.state &&
    reached.indexOf(names[i]) < reached.indexOf(names[i - 1]);
  return milestoneEvents.some(isOutOfOrder) ? ['wrong', `milestones out of order: ${names.join()}`] : null;
}

/**
 * Checks only the final consent state and duplicates, because a change reverted between two polls is not
 * observable.
 */
function findConsentMismatch({ details }, history, isDeleted) {
  for (const [channel, accepts] of Object.entries({
    email: details.acceptsMarketing,
    sms: details.acceptsSms,
  })) {
    const verbs = history.filter(({ about }) => about === channel).map(({ verb }) => verb);
    if (verbs.some((verb, i) => verb === verbs[i - 1])) return ['doubled', `${channel} ${verbs.join()}`];
    if (!isDeleted && accepts !== (verbs.at(-1) === 'subscribed'))
      return ['missing', `no event for the current ${channel} consent (${accepts})`];
  }
  return null;
}

function findMilestoneMismatch(record, history, { milestones, isDeleted }) {
  if (history.some(({ updatedAt }, i) => updatedAt < history[i - 1]?.updatedAt))
    return ['wrong', 'versions out of order'];
  if (!milestones)
    return history.some(({ verb }) => MILESTONES.includes(verb))
      ? ['wrong', 'milestone event emitted although milestones is false']
      : null;
  if (history.length === 0 || record.resource === 'checkouts') return null;
  if (history[0].verb !== 'created') return ['wrong', `first event is ${history[0].verb}, expected created`];
  const deletionIndex = history.findIndex(({ verb }) => TERMINAL_VERBS.includes(verb));
  if (isDeleted && deletionIndex < 0) return ['missing', 'no deleted or merged event'];
  // Only a `merged` event may follow a `deleted` event.
  const trailingVerbs = history.slice(deletionIndex).map(({ verb }) => verb);
  const hasValidEnding = trailingVerbs.length === 1 || trailingVerbs.join() === TERMINAL_VERBS.join();
  if (deletionIndex >= 0 && !(isDeleted && hasValidEnding))
    return ['wrong', `unexpected events [${trailingVerbs.join()}] with isDeleted ${isDeleted}`];
  return (record.resource === 'orders' ? findOrderMismatch : findConsentMismatch)(record, history, isDeleted);
}

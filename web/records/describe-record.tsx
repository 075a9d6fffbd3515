import type { EventView } from '../../src/events/event.ts';
import type { Outcome } from '../../src/events/outcome.ts';
import { capitalizeFirstLetter } from '../text.ts';
import { Status } from '../ui/status.tsx';

const joinNonEmpty = (...parts: (string | null)[]) => parts.filter(Boolean).join(' ');

/** Formats a record title, such as "Order #1023". */
export const formatRecordTitle = (eventType: string, name: string | null) =>
  joinNonEmpty(
    eventType === 'shop.digest' ? 'Digest' : capitalizeFirstLetter(eventType.split('.')[0] ?? eventType),
    name,
  );

/** Returns the display `title`, `buyer` and `total` of an event's record. */
export function describeRecord({ type, data }: EventView) {
  const getStringField = (field: string) => (typeof data?.[field] === 'string' ? data[field] : null);
  const name =
    getStringField('name') ??
    (joinNonEmpty(getStringField('firstName'), getStringField('lastName')) ||
      getStringField('id') ||
      getStringField('date'));
  return {
    title: formatRecordTitle(type, data ? name : '(erased)'),
    buyer: getStringField('email') ?? getStringField('phone'),
    total:
      getStringField('totalPrice') && joinNonEmpty(getStringField('totalPrice'), getStringField('currency')),
  };
}

export const OUTCOME_LABELS: Record<Outcome, string> = {
  delivered: 'Delivered',
  pending: 'Waiting',
  dead: 'Dead',
  filtered: 'Filtered out',
};

export function OutcomeStatus({ outcome }: { outcome: Outcome }) {
  return <Status is={outcome === 'filtered' ? 'skipped' : outcome} label={OUTCOME_LABELS[outcome]} />;
}

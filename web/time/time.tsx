import { Text, Tooltip } from '@mantine/core';
import { createContext, use } from 'react';
import { createStore } from '../store.ts';
import { BROWSER_ZONE, formatShortTimestamp, formatFullTimestamp, formatRelativeTime } from './format.ts';

/** The time zone for timestamps: the shop's in shop-scoped views, otherwise the browser's. */
export const ZoneContext = createContext(BROWSER_ZONE);

const currentTimeStore = createStore(Date.now());
setInterval(() => currentTimeStore.set(Date.now()), 5000);

interface Props {
  at: string | null | undefined;
  zone?: string;
  /** If true, shows the absolute time below the relative time instead of in a tooltip. */
  withClock?: boolean;
  /** The text to show if `at` is null or undefined. */
  fallback?: string;
}

export function Time({ at, zone, withClock, fallback = 'Never' }: Props) {
  const displayZone = zone ?? use(ZoneContext);
  const currentTime = currentTimeStore.useValue();
  if (!at)
    return (
      <Text span inherit c="dimmed">
        {fallback}
      </Text>
    );

  const relative = formatRelativeTime(at, currentTime);
  const exact = formatFullTimestamp(at, displayZone);
  if (withClock) {
    return (
      <time dateTime={at} title={exact} style={{ whiteSpace: 'nowrap' }}>
        {relative}
        <Text span display="block" size="xs" c="dimmed">
          {formatShortTimestamp(at, displayZone)}
        </Text>
      </time>
    );
  }
  return (
    <Tooltip label={exact} events={{ hover: true, focus: true, touch: true }}>
      <time dateTime={at} tabIndex={0} style={{ whiteSpace: 'nowrap' }}>
        {relative}
      </time>
    </Tooltip>
  );
}

import {
  IconAlertCircle,
  IconAlertTriangle,
  IconCircleCheck,
  IconCircleMinus,
  IconClock,
} from '@tabler/icons-react';

/** Each tone has a distinct icon, so that no information is conveyed by color alone. */
export const TONE_ICONS = {
  good: IconCircleCheck,
  warn: IconAlertTriangle,
  bad: IconAlertCircle,
  busy: IconClock,
  quiet: IconCircleMinus,
};

export type Tone = keyof typeof TONE_ICONS;

export const getToneColor = (tone: Tone) => `var(--${tone})`;

export const getToneTint = (tone: Tone, percent: number) =>
  `color-mix(in srgb, ${getToneColor(tone)} ${percent}%, var(--mantine-color-body))`;

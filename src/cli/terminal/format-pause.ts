import { formatTimestamp } from './format.ts';

export const formatPause = (pausedAt: string): string =>
  `PAUSED since ${formatTimestamp(pausedAt)}: Tidemark makes no outgoing request until you run \`tidemark resume\`.`;

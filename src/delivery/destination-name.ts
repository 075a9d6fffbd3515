import type { Destination } from '../platform/database/prisma.ts';

/** Returns the destination's name, or by default its CRM's name or its host. */
export const getDestinationName = ({
  name,
  defaultName,
  origin,
}: Pick<Destination, 'name' | 'defaultName' | 'origin'>): string =>
  name ?? defaultName ?? new URL(origin).host;

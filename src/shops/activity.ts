import { Prisma, type Shop } from '../platform/database/prisma.ts';

const { sql } = Prisma;

export type ActivePeriod = Pick<Shop, 'paused' | 'uninstalledAt' | 'startsAt' | 'endsAt'>;

/** Selects an `ActivePeriod` from `shops`. */
export const ACTIVE_PERIOD_COLUMNS = sql`paused, uninstalled_at AS "uninstalledAt", starts_at AS "startsAt", ends_at AS "endsAt"`;

/** SQL condition on `shops`. */
export const IS_INSTALLED = sql`shops.uninstalled_at IS NULL`;

/** A reason why a shop has no scheduled jobs. It is evaluated both in SQL and on a loaded row. */
interface InactivityRule {
  cause: 'uninstalled' | 'paused' | 'not_started' | 'ended';
  buildCondition(time: Date): Prisma.Sql;
  isMatch(shop: ActivePeriod, time: Date): boolean;
}

export type InactivityCause = InactivityRule['cause'];

export const INACTIVITY_RULES: InactivityRule[] = [
  {
    cause: 'uninstalled',
    buildCondition: () => sql`NOT ${IS_INSTALLED}`,
    isMatch: ({ uninstalledAt }) => Boolean(uninstalledAt),
  },
  { cause: 'paused', buildCondition: () => sql`shops.paused`, isMatch: ({ paused }) => paused },
  {
    cause: 'not_started',
    buildCondition: (time) => sql`shops.starts_at > ${time}`,
    isMatch: ({ startsAt }, time) => Boolean(startsAt && startsAt > time),
  },
  {
    cause: 'ended',
    buildCondition: (time) => sql`shops.ends_at <= ${time}`,
    isMatch: ({ endsAt }, time) => Boolean(endsAt && endsAt <= time),
  },
];

export const findInactivityCause = (shop: ActivePeriod, time: Date): InactivityCause | undefined =>
  INACTIVITY_RULES.find((rule) => rule.isMatch(shop, time))?.cause;

/** Returns whether scheduled jobs may run for the shop at `time`. */
export const isActive = (shop: ActivePeriod, time: Date): boolean => !findInactivityCause(shop, time);

/** Builds the SQL form of `isActive`, as a condition on `shops`. */
export function buildActiveCondition(time: Date): Prisma.Sql {
  const conditions = INACTIVITY_RULES.map((rule) => rule.buildCondition(time));
  return sql`((${Prisma.join(conditions, ' OR ')}) IS NOT TRUE)`;
}

/** Selects one row or several by id. It is a valid Prisma filter. */
export type IdFilter = number | { in: number[] };

export const toIdList = (filter: IdFilter): number[] => (typeof filter === 'number' ? [filter] : filter.in);

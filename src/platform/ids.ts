import { randomBytes } from 'node:crypto';

/** Returns a random public id such as `run_4f0c…`. */
export const generateId = (prefix: string): string => `${prefix}_${randomBytes(12).toString('hex')}`;

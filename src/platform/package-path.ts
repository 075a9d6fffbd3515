import { join } from 'node:path';

/** Resolves `path` from the package's root, which is two levels above both this file and its bundle. */
export const resolvePackagePath = (path: string): string => join(import.meta.dirname, '../..', path);

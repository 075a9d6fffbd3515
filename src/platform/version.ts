import { readFileSync } from 'node:fs';
import { z } from 'zod';
import { resolvePackagePath } from './package-path.ts';

const manifest: unknown = JSON.parse(readFileSync(resolvePackagePath('package.json'), 'utf8'));

export const VERSION = z.object({ version: z.string() }).parse(manifest).version;

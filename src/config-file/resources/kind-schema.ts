import { z } from 'zod';

/** The schema of `kind` in the entry of a stored object, which may only repeat it. */
export const createKindSchema = (kind: string): z.ZodOptional<z.ZodLiteral<string>> =>
  z.literal(kind, `cannot be changed (expected ${kind}); give the new one another name`).optional();

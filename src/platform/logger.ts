import { type DestinationStream, type Logger, pino } from 'pino';

export type { Logger };

/**
 * Serializes only the type, message and stack, because other error properties may contain a request, row or token.
 */
function serializeError(error: unknown): object {
  if (!(error instanceof Error)) return { type: typeof error };
  const frames = error.stack?.split('\n').filter((line) => line.startsWith('    at '));
  // Prisma's validation errors print the query's arguments above their last line.
  const message = error.message.trim().split('\n').at(-1);
  return { type: error.constructor.name, message, stack: frames?.slice(0, 6).map((line) => line.trim()) };
}

export function createLogger(level: string, destination: DestinationStream = process.stderr): Logger {
  return pino(
    {
      level,
      base: { pid: process.pid },
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
      serializers: { err: serializeError },
    },
    destination,
  );
}

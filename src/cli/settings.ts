import { existsSync, lstatSync, readFileSync, statSync } from 'node:fs';
import { homedir } from 'node:os';
import { resolve } from 'node:path';
import { parseEnvFile } from '../platform/config/env-file.ts';
import { type Environment, mergeSettings } from '../platform/config/merge-settings.ts';
import { getErrorMessage, StartupError } from '../platform/errors.ts';
import { decodeUnicode } from '../platform/decode-text.ts';

type WarningHandler = (message: string) => void;

/** Reads the settings on the first call and caches them. Warnings go to `warn`, or are printed if it is omitted. */
export type SettingsLoader = (warn?: WarningHandler) => Environment;

function readText(path: string, warn: WarningHandler): string {
  try {
    if (!lstatSync(path, { throwIfNoEntry: false })) {
      if (existsSync(`${path}.txt`)) warn('.env.txt is not read. Rename it to .env.');
      return '';
    }
    // `.env` is a common directory name for a Python virtual environment.
    if (statSync(path).isDirectory()) return '';
    const bytes = readFileSync(path);
    const text = decodeUnicode(bytes);
    // PowerShell's >> appends UTF-16 to a UTF-8 file.
    if (text.includes('\0') || bytes.indexOf(0) > 3)
      throw new Error('NUL byte found; expected text in one encoding. Save the file as UTF-8.');
    return text;
  } catch (error) {
    throw new StartupError(`${path} cannot be read: ${getErrorMessage(error)}`);
  }
}

/**
 * Expands `~` in `configuredPath`. Returns `literalPath` instead if it exists, because an empty database would
 * resend every record.
 */
function resolveDataDirectory(configuredPath: string, literalPath: string, warn: WarningHandler): string {
  const expandedPath = configuredPath.replace(/^~(?=$|[/\\])/, () => homedir());
  if (literalPath !== resolve(expandedPath) && existsSync(literalPath)) {
    warn(
      `TIDEMARK_DATA_DIR expands to ${expandedPath}, but the literal path ${literalPath} exists and is used. Move the data to the expanded path.`,
    );
    return literalPath;
  }
  if (expandedPath.startsWith('~'))
    warn('TIDEMARK_DATA_DIR starts with a ~ that is not expanded. Use an absolute path.');
  return expandedPath;
}

/**
 * Merges the file at `path` with `processEnv`, which takes precedence. Throws if an entry in the file cannot be
 * parsed.
 */
export function readSettings(
  warn: WarningHandler,
  path = '.env',
  processEnv: Environment = process.env,
): Environment {
  const entries = parseEnvFile(readText(path, warn), processEnv);
  const { values, warnings, errors } = mergeSettings(entries, processEnv);
  for (const warning of warnings) warn(warning);
  if (errors.length > 0) throw new StartupError(`The configuration is not valid. ${errors.join(' ')}`);

  const configuredPath = values.TIDEMARK_DATA_DIR?.trim();
  if (!configuredPath) return values;
  const rawValue =
    processEnv.TIDEMARK_DATA_DIR ?? entries.findLast(({ name }) => name === 'TIDEMARK_DATA_DIR')?.rawValue;
  const literalPath = resolve(rawValue?.trim() || configuredPath);
  return { ...values, TIDEMARK_DATA_DIR: resolveDataDirectory(configuredPath, literalPath, warn) };
}

export function createSettingsLoader(defaultWarn: WarningHandler): SettingsLoader {
  let values: Environment | undefined;
  return (warn = defaultWarn) => (values ??= readSettings(warn));
}

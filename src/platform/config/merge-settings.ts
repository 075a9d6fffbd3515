import { findNearestName } from '../name-matching.ts';
import { SETTING_NAMES } from './config.ts';
import type { EnvEntry } from './env-file.ts';
import { getNameVariants } from './proxy-settings.ts';

export type Environment = Record<string, string | undefined>;

/** Includes the secrets that only CLI commands read, such as `shops add`. */
const KNOWN_SETTINGS = [...SETTING_NAMES, 'TIDEMARK_SHOP_SECRET', 'TIDEMARK_APP_SECRET'];
/** Docker Compose reads the same file. */
const COMPOSE_VARIABLE = /^(POSTGRES_PASSWORD$|COMPOSE_)/;
/** Distinguishes a variable name from a secret on its own line, which has long character runs or mixed case. */
const LOGGABLE_NAME = /^(?=.{1,50}$)(?:[A-Z]{1,15}\d{0,2}(?:_|$))+$/;
const EMBEDDED_ASSIGNMENT = new RegExp(
  `(?:${KNOWN_SETTINGS.map((name) => (name.includes('_') ? name : `(?:^|\\s)${name}`)).join('|')})\\s*=`,
);

const stripPrefix = (name: string): string => name.replace(/^TIDEMARK_/, '');

function suggestSettingName(name: string): string | undefined {
  const normalizedName = name.toUpperCase().replace(/[.-]/g, '_');
  const unprefixedName = stripPrefix(normalizedName);
  const nearest = findNearestName(
    unprefixedName,
    KNOWN_SETTINGS.map(stripPrefix),
    Math.min(2, Math.floor(unprefixedName.length / 5)),
  );
  return (
    KNOWN_SETTINGS.find((known) => stripPrefix(known) === nearest) ??
    findNearestName(
      normalizedName,
      KNOWN_SETTINGS.filter((known) => known.length > 10),
      2,
    )
  );
}

function describeUnknownEntry({ line, name, value, diagnostics }: EnvEntry): string {
  if (name === 'NODE_EXTRA_CA_CERTS')
    return `.env line ${line} sets nothing: Node reads ${name} before this file. Set it in the environment.`;
  const suggestion = suggestSettingName(name);
  const displayName = suggestion !== undefined || LOGGABLE_NAME.test(name) ? name : 'it';
  if (value === undefined) return `.env line ${line} is ignored: ${displayName} ${diagnostics.join('. ')}.`;
  const cause =
    displayName === name ? `${name} is not a setting of Tidemark` : 'it names no setting of Tidemark';
  return `.env line ${line} sets nothing: ${cause}.${suggestion ? ` Did you mean ${suggestion}?` : ''}`;
}

function getEntryError({ rawValue, value, diagnostics }: EnvEntry): string | undefined {
  if (value === undefined) return diagnostics.join('. ');
  if (value.includes('\ufffd')) return 'contains an invalid UTF-8 sequence. Save the file as UTF-8';
  if (EMBEDDED_ASSIGNMENT.test(rawValue))
    return "runs into another setting's assignment. Put each setting on its own line, and close its quotes";
  return undefined;
}

/** Returns warnings for near matches only, because Kubernetes adds unrelated variables such as TIDEMARK_PORT. */
function findMisspelledVariables(processEnv: Environment): string[] {
  return Object.keys(processEnv).flatMap((name) => {
    const isUnknownSetting = /^tidemark_/i.test(name) && !KNOWN_SETTINGS.includes(name);
    const suggestion = isUnknownSetting && findNearestName(name.toUpperCase(), KNOWN_SETTINGS, 2);
    return suggestion && name !== 'TIDEMARK_PORT'
      ? `${name} in the environment is not a setting of Tidemark. Did you mean ${suggestion}?`
      : [];
  });
}

/**
 * Merges `entries` with `processEnv`, which takes precedence. Reports each line that is ignored, ambiguous or
 * invalid.
 */
export function mergeSettings(
  entries: EnvEntry[],
  processEnv: Environment,
): { values: Environment; warnings: string[]; errors: string[] } {
  const fileEntries = new Map<string, EnvEntry>();
  const warnings = findMisspelledVariables(processEnv);
  const errors: string[] = [];
  const isUsedAsVariable = (name: string): boolean =>
    entries.some(({ rawValue }) => rawValue.includes(`$${name}`) || rawValue.includes(`\${${name}`));

  for (const entry of entries) {
    const { line, name, value, diagnostics } = entry;
    const formatDiagnostic = (diagnostic: string): string => `.env line ${line}: ${name} ${diagnostic}.`;
    const previousEntry = fileEntries.get(name);
    const environmentValue = getNameVariants(name)
      .map((spelling) => processEnv[spelling])
      .find((candidate) => candidate !== undefined);
    if (value !== undefined && environmentValue === undefined) fileEntries.set(name, entry);

    const entryError = getEntryError(entry);
    if (!KNOWN_SETTINGS.includes(name)) {
      const isUsed = COMPOSE_VARIABLE.test(name) || isUsedAsVariable(name);
      if (value === undefined || !isUsed) warnings.push(describeUnknownEntry(entry));
      else if (LOGGABLE_NAME.test(name)) warnings.push(...diagnostics.map(formatDiagnostic));
    } else if (environmentValue !== undefined) {
      if (environmentValue !== value)
        warnings.push(formatDiagnostic('is ignored, because the environment sets it too'));
    } else if (entryError) errors.push(formatDiagnostic(entryError));
    else {
      warnings.push(...diagnostics.map(formatDiagnostic));
      if (previousEntry && previousEntry.value !== value)
        warnings.push(formatDiagnostic(`replaces the one on line ${previousEntry.line}`));
    }
  }
  const values = Object.fromEntries([...fileEntries].map(([name, { value }]) => [name, value]));
  return { values: { ...values, ...processEnv }, warnings, errors };
}

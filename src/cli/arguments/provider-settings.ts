import { describeProviderFields, type ProviderField } from '../../destinations/describe-providers.ts';
import { DESTINATION_PROVIDERS, DEFAULT_DESTINATION_KIND } from '../../destinations/providers/providers.ts';
import { InputError } from '../../platform/errors.ts';
import type { Invocation } from '../invocation.ts';
import { readSecret } from '../terminal/input.ts';
import { parseExactJson } from '../../platform/exact-json.ts';

type NameValuePair = [name: string, value: string];

export function splitPair(option: string, text: string, separator: ':' | '='): NameValuePair {
  const separatorIndex = text.indexOf(separator);
  const separatorName = separator === ':' ? 'a colon' : 'an equals sign';
  if (separatorIndex < 1) throw new InputError(`${option}: expected a name, ${separatorName} and a value`);
  return [text.slice(0, separatorIndex).trim(), text.slice(separatorIndex + 1).trim()];
}

export function requireUniqueNames(option: string, pairs: NameValuePair[]): NameValuePair[] {
  if (new Map(pairs).size < pairs.length)
    throw new InputError(`${option}: duplicate name; each name may occur only once`);
  return pairs;
}

export interface ProviderOptions {
  kind?: string;
  set?: string[];
  setEnv?: string[];
}

/**
 * Parses the name-value pairs of an option such as `--header`, and of its `-env` variant, whose values name
 * environment variables.
 */
export function parsePairs(
  { settings }: Invocation,
  option: string,
  separator: ':' | '=',
  literalPairs: string[] = [],
  variablePairs: string[] = [],
): NameValuePair[] {
  const pairs = literalPairs.map((text) => splitPair(option, text, separator));
  for (const text of variablePairs) {
    const [name, variable] = splitPair(option, text, separator);
    const value = settings()[variable];
    if (!value) throw new InputError(`${option}-env: the environment variable for ${name} is not set`);
    pairs.push([name, value]);
  }
  return requireUniqueNames(option, pairs);
}

/** The settings of all providers whose values are not text. */
const COMMON_JSON_SETTINGS = ['shops', 'events', 'filter', 'disabled'];

function parseSettingValue(fields: ProviderField[], [name, text]: NameValuePair): [string, unknown] {
  const type = COMMON_JSON_SETTINGS.includes(name)
    ? 'json'
    : (fields.find((field) => field.name === name)?.type ?? 'string');
  try {
    return [name, type === 'string' ? text : parseExactJson(text)];
  } catch {
    throw new InputError(`${name}: expected ${type === 'json' ? 'JSON' : `a ${type}`}`);
  }
}

/** Returns the settings of `--set` and `--set-env`. A secret with the value `-` is read from stdin. */
export async function parseSetOptions(
  invocation: Invocation,
  fields: ProviderField[],
  { set, setEnv }: ProviderOptions,
): Promise<Record<string, unknown>> {
  const settings: [string, unknown][] = [];
  for (const [name, text] of parsePairs(invocation, 'set', '=', set, setEnv)) {
    const secretField = fields.find((field) => field.name === name && field.secret);
    const value = secretField && text === '-' ? await readSecret(secretField.label, invocation) : text;
    settings.push(parseSettingValue(fields, [name, value]));
  }
  return Object.fromEntries(settings);
}

/**
 * Returns a new destination's settings: `baseSettings`, then `--set` and `--set-env`. A missing required secret is
 * read from stdin.
 */
export async function readProviderSettings(
  invocation: Invocation,
  { kind: name, set, setEnv }: ProviderOptions,
  baseSettings: object,
): Promise<Record<string, unknown>> {
  const provider = new Map(Object.entries(DESTINATION_PROVIDERS)).get(name ?? DEFAULT_DESTINATION_KIND);
  const fields = provider ? describeProviderFields(provider) : [];
  const settings: Record<string, unknown> = {
    ...baseSettings,
    ...(name !== undefined && { kind: name }),
    ...(await parseSetOptions(invocation, fields, { set, setEnv })),
  };
  // `url` is a positional argument, so a script that omits it must not block on stdin.
  for (const { name, label, required, secret } of fields)
    if (required && secret && name !== 'url') settings[name] ??= await readSecret(label, invocation);
  return settings;
}

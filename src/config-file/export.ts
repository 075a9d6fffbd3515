import { Document, isScalar, Scalar, type ScalarTag, visit } from 'yaml';
import { hasValue } from '../destinations/check-settings.ts';
import { isExactNumber } from '../platform/exact-json.ts';
import { toJsonValue } from './diff.ts';
import {
  type ConfigServices,
  type Fields,
  LIST_NAMES,
  type ListName,
  type StoredObject,
} from './resource.ts';
import { loadCatalogs, RESOURCE_TYPES } from './resources/registry.ts';
import { hasPastedCharacter, hasTypographicQuotes } from './source/pasted-text.ts';
import { escapeVariables } from './source/variables.ts';

const HEADER = [
  '# yaml-language-server: $schema=tidemark.schema.json',
  '# For completion in an editor, run: tidemark config schema > tidemark.schema.json',
  '# An omitted field or secret keeps its stored value. ${NAME} reads an environment variable.',
];

/** The terminal output escapes these characters as JSON does, which YAML decodes only within double quotes. */
const ESCAPED_CHARACTER = /[\p{Cc}\p{Bidi_Control}\p{Zl}\p{Zp}\ufeff]/u;

const needsDoubleQuotes = (text: string): boolean =>
  ESCAPED_CHARACTER.test(text) || hasPastedCharacter(text) || hasTypographicQuotes(text) || text === '<<';

const EXACT_NUMBER_TAG: ScalarTag = {
  tag: 'tag:yaml.org,2002:float',
  default: true,
  identify: isExactNumber,
  resolve: (text) => text,
  stringify: ({ value }) => JSON.stringify(value),
};

export interface ExportedEntry {
  settings: Fields;
  /** A `${NAME}` reference for each stored secret. */
  secretReferences: Fields;
}

export type ExportedConfig = Map<ListName, ExportedEntry[]>;

function escapeStrings(value: unknown): unknown {
  if (typeof value === 'string') return escapeVariables(value);
  if (Array.isArray(value)) return value.map(escapeStrings);
  if (typeof value !== 'object' || value === null || isExactNumber(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([key, child]) => [key, escapeStrings(child)]));
}

/** Returns a function that builds a unique reference, such as `${SHOP_ACME_ACCESS_TOKEN}`, from name parts. */
function createReferenceBuilder(): (...parts: string[]) => string {
  const usedNames = new Set<string>();
  return (...parts) => {
    const text = parts.join(' ').normalize('NFKD').replace(/\p{M}/gu, '').toUpperCase();
    const baseName = (text.match(/[A-Z\d]+/g) ?? []).join('_');
    let name = baseName;
    for (let suffix = 2; usedNames.has(name); suffix++) name = `${baseName}_${suffix}`;
    usedNames.add(name);
    return `\${${name}}`;
  };
}

function exportObject(
  { values, secretFields }: StoredObject,
  keyFields: Fields,
  buildReference: (...parts: string[]) => string,
): ExportedEntry {
  const settings = { ...keyFields };
  const secretReferences: Fields = {};
  for (const [name, value] of Object.entries(values)) {
    const words = name.replace(/[A-Z]/g, ' $&');
    if (!secretFields.includes(name)) settings[name] = value;
    else if (hasValue(value))
      secretReferences[name] =
        typeof value === 'object' && value !== null
          ? Object.fromEntries(Object.keys(value).map((key) => [key, buildReference(key)]))
          : buildReference(words);
  }
  return { settings: escapeStrings(toJsonValue(settings)) as Fields, secretReferences };
}

/** Returns the operator's configuration without any secret value. */
export async function exportConfig(services: ConfigServices): Promise<ExportedConfig> {
  const catalogs = await loadCatalogs(services);
  const buildReference = createReferenceBuilder();
  const config: ExportedConfig = new Map(LIST_NAMES.map((list) => [list, []]));
  for (const [list, catalog] of catalogs) {
    const type = RESOURCE_TYPES[list];
    const entries = catalog.objects
      .filter(({ isReadOnly }) => !isReadOnly)
      .map((stored) => {
        const key = catalog.getKey(stored);
        const keyFields = stored.name === null && type.matchByContent ? {} : { [type.keyField]: key };
        const prefix = `${type.noun} ${key.replace('.myshopify.com', '')}`;
        return exportObject(stored, keyFields, (...parts) => buildReference(prefix, ...parts));
      });
    config.set(list, entries);
  }
  return config;
}

function formatYamlLines(value: unknown): string[] {
  const document = new Document(value, {
    customTags: (tags) => [EXACT_NUMBER_TAG, ...tags],
    // Quotes text such as `no` and `09:00`, which YAML 1.1 parsers would convert.
    compat: 'yaml-1.1',
    aliasDuplicateObjects: false,
  });
  visit(document, {
    Scalar(_key, node) {
      if (typeof node.value === 'string' && needsDoubleQuotes(node.value)) node.type = Scalar.QUOTE_DOUBLE;
    },
    Seq(_key, node) {
      node.flow = node.items.length <= 4 && node.items.every((item) => isScalar(item));
    },
  });
  return document
    .toString({ lineWidth: 0, doubleQuotedAsJSON: true, flowCollectionPadding: false })
    .trimEnd()
    .split('\n');
}

function formatEntry({ settings, secretReferences }: ExportedEntry, hasSecretReferences: boolean): string[] {
  const secretLines = hasValue(secretReferences) ? formatYamlLines(secretReferences) : [];
  return [
    ...formatYamlLines(settings),
    ...secretLines.map((line) => (hasSecretReferences ? line : `# ${line}`)),
  ].map((line, index) => (index === 0 ? `  - ${line}` : `    ${line}`));
}

/** Returns the lines of the YAML file. The references to secrets are comments, unless `hasSecretReferences`. */
export function formatConfig(config: ExportedConfig, hasSecretReferences: boolean): string[] {
  const listLines = [...config].flatMap(([list, entries]) =>
    entries.length === 0
      ? ['', `${list}: []`]
      : ['', `${list}:`, ...entries.flatMap((entry) => formatEntry(entry, hasSecretReferences))],
  );
  return [...HEADER, ...listLines];
}

// Converts YAML to a tree that has each value's line, with aliases, merge keys and variables resolved.
import {
  type Document,
  isAlias,
  isMap,
  isScalar,
  isSeq,
  LineCounter,
  type ParsedNode,
  parseDocument,
  type Scalar,
  type YAMLMap,
} from 'yaml';
import type { Environment } from '../../platform/config/merge-settings.ts';
import { decodeText } from '../../platform/decode-text.ts';
import { InputError } from '../../platform/errors.ts';
import { parseExactJson } from '../../platform/exact-json.ts';
import { ConfigFileError, type Issue } from '../errors.ts';
import { hasTypographicQuotes, normalizeSpaces } from './pasted-text.ts';
import { describeSyntaxError } from './syntax-errors.ts';
import { interpolateVariables } from './variables.ts';

export const MAX_FILE_BYTES = 8 * 1024 * 1024;
/** Bounds the expansion of aliases, in approximate bytes. */
const MAX_EXPANDED_SIZE = 4 * MAX_FILE_BYTES;
const NODE_SIZE = 16;
const MAX_DEPTH = 20;

const JSON_NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?$/;

export interface SourceNode {
  kind: 'scalar' | 'list' | 'map';
  line: number;
  /** A scalar's value. */
  value?: unknown;
  /** A scalar's text, also if `value` is a number or a boolean. Undefined for null. */
  text?: string;
  /** Keyed by field name or by list index. */
  children: Map<string, SourceNode>;
  /** The following four cover the node's descendants too. */
  hasVariable: boolean;
  hasIssue: boolean;
  size: number;
  depth: number;
}

export interface Source {
  /** Null if the file has no content. */
  root: SourceNode | null;
  issues: Issue[];
  variableValues: string[];
}

const createScalar = (line: number, fields: Partial<SourceNode>): SourceNode => ({
  kind: 'scalar',
  line,
  children: new Map(),
  hasVariable: false,
  hasIssue: false,
  size: NODE_SIZE + (fields.text?.length ?? 0),
  depth: 0,
  ...fields,
});

function createCollection(kind: 'list' | 'map', line: number, children: SourceNode['children']): SourceNode {
  const node = createScalar(line, { kind, children });
  for (const [key, child] of children) {
    node.hasVariable ||= child.hasVariable;
    node.hasIssue ||= child.hasIssue;
    node.size += key.length + child.size;
    node.depth = Math.max(node.depth, child.depth + 1);
  }
  if (node.depth > MAX_DEPTH)
    throw new ConfigFileError([{ line, message: `nesting depth exceeds the limit of ${MAX_DEPTH} levels` }]);
  return node;
}

class TreeBuilder {
  readonly issues: Issue[] = [];
  readonly variableValues = new Set<string>();
  readonly #anchors = new Map<string, SourceNode>();
  readonly #lineCounter: LineCounter;
  readonly #environment: Environment;
  #aliasedSize = 0;

  constructor(lineCounter: LineCounter, environment: Environment) {
    this.#lineCounter = lineCounter;
    this.#environment = environment;
  }

  /** `line` is that of the node's key, if it has one. */
  buildNode(node: ParsedNode | null, line = this.#getLine(node)): SourceNode {
    if (isAlias(node)) return this.#resolveAlias(node.source, line);
    let result: SourceNode;
    if (isMap(node)) result = this.#buildMap(node, line);
    else if (isSeq(node)) {
      const items = node.items.map((item, index) => [String(index), this.buildNode(item)] as const);
      result = createCollection('list', line, new Map(items));
    } else result = this.#buildScalar(node, line);
    // An anchor is registered after its content, so an alias cannot form a cycle.
    if (node?.anchor) this.#anchors.set(node.anchor, result);
    return result;
  }

  #getLine(node: ParsedNode | null): number {
    return this.#lineCounter.linePos(node?.range[0] ?? 0).line;
  }

  #reportIssue(line: number, ...messages: string[]): SourceNode {
    this.issues.push(...messages.map((message) => ({ line, message })));
    return createScalar(line, { hasIssue: true });
  }

  #resolveAlias(name: string, line: number): SourceNode {
    const target = this.#anchors.get(name);
    if (!target)
      return this.#reportIssue(line, 'the alias has no earlier anchor; quote a value that starts with "*"');
    if ((this.#aliasedSize += target.size) > MAX_EXPANDED_SIZE)
      throw new ConfigFileError([
        { line, message: `aliases expand to more than the limit of ${MAX_EXPANDED_SIZE} bytes` },
      ]);
    return { ...target, line };
  }

  #buildScalar(node: Scalar.Parsed | null, line: number): SourceNode {
    // YAML reads a missing value as null, which in `shops` means all shops.
    if (!node || (node.value === null && node.source === ''))
      return this.#reportIssue(
        line,
        'the value is missing; give one after a colon and a space, or write null or [] explicitly',
      );
    const { value, source } = node;
    if (value === null) return createScalar(line, { value });
    if (typeof value === 'boolean') return createScalar(line, { value, text: source });
    // Other numeric forms, such as 01234 and +15550100, are identifiers that conversion would alter.
    if (typeof value === 'number' && JSON_NUMBER.test(source))
      return createScalar(line, { value: parseExactJson(source), text: source });
    if (node.type === 'PLAIN' && hasTypographicQuotes(source))
      return this.#reportIssue(line, 'the value is in typographic quotation marks; use " instead');

    const { text, values, errors } = interpolateVariables(source, this.#environment);
    if (!isStorable(text)) errors.push(UNSTORABLE_MESSAGE);
    if (errors.length > 0) return this.#reportIssue(line, ...errors);
    for (const variableValue of values) this.variableValues.add(variableValue);
    return createScalar(line, { value: text, text, hasVariable: values.length > 0 });
  }

  #buildMap(node: YAMLMap.Parsed, line: number): SourceNode {
    const issueCount = this.issues.length;
    const ownFields = new Map<string, SourceNode>();
    const mergedMaps: SourceNode[] = [];
    for (const { key, value } of node.items) {
      const keyLine = this.#getLine(key);
      if (!isScalar(key)) {
        this.#reportIssue(keyLine, 'expected a field name; quote a value that starts with "{{"');
        continue;
      }
      const child = this.buildNode(value, keyLine);
      const duplicate = ownFields.get(key.source);
      if (key.source === '<<' && key.type === 'PLAIN')
        mergedMaps.push(...(child.kind === 'list' ? child.children.values() : [child]));
      else if (duplicate) this.#reportIssue(keyLine, `duplicate of the field on line ${duplicate.line}`);
      else if (isStorable(key.source)) ownFields.set(key.source, child);
      else this.#reportIssue(keyLine, UNSTORABLE_MESSAGE);
    }
    for (const merged of mergedMaps) {
      if (merged.kind !== 'map' && !merged.hasIssue)
        this.#reportIssue(merged.line, '<<: expected a mapping, or a list of mappings');
      for (const [name, child] of merged.children) if (!ownFields.has(name)) ownFields.set(name, child);
    }
    const result = createCollection('map', line, ownFields);
    result.hasIssue ||= this.issues.length > issueCount || mergedMaps.some(({ hasIssue }) => hasIssue);
    return result;
  }
}

const UNSTORABLE_MESSAGE = 'must not contain a NUL character or an unpaired surrogate';

const isStorable = (text: string): boolean => !text.includes('\0') && text.isWellFormed();

/** Throws a `ConfigFileError` if `text` is not YAML. */
function parseYaml(text: string, lineCounter: LineCounter): Document.Parsed {
  const document = parseDocument(text, {
    lineCounter,
    schema: 'core',
    resolveKnownTags: false,
    merge: false,
    prettyErrors: false,
    // The library's check takes quadratic time.
    uniqueKeys: false,
  });
  const { errors, warnings } = document;
  const issues = [...errors, ...warnings.filter(({ code }) => code === 'TAG_RESOLVE_FAILED')].map(
    (error) => ({
      line: lineCounter.linePos(error.pos[0]).line,
      message: describeSyntaxError(error),
    }),
  );
  if (issues.length === 0) return document;
  // One mistake often causes several errors on its line.
  throw new ConfigFileError([...new Map(issues.toReversed().map((issue) => [issue.line, issue])).values()]);
}

/** Parses a configuration file. Throws a `ConfigFileError` if it is not YAML; other errors are in `issues`. */
export function parseSource(bytes: Uint8Array, environment: Environment): Source {
  if (bytes.length > MAX_FILE_BYTES)
    throw new InputError(`file: size exceeds the limit of ${MAX_FILE_BYTES} bytes`);
  const lineCounter = new LineCounter();
  const text = normalizeSpaces(decodeText(bytes).replace(/\r\n?/g, '\n'), parseYaml);
  const { contents } = parseYaml(text, lineCounter);
  const builder = new TreeBuilder(lineCounter, environment);
  const root =
    contents && !(isScalar(contents) && contents.value === null) ? builder.buildNode(contents) : null;
  return { root, issues: builder.issues, variableValues: [...builder.variableValues] };
}

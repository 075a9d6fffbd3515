import { z } from 'zod';
import { isExactNumber } from '../../platform/exact-json.ts';
import { describeIssue, tryParseJson } from '../../platform/parse-input.ts';
import { ConfigFileError, type Issue } from '../errors.ts';
import type { SourceNode } from './parse-source.ts';

/** Any other key may be a secret, as in `{ accessToken:shpat_1 }`, where the missing space joins key and value. */
const PRINTABLE_KEY = /^[A-Za-z][A-Za-z _-]{0,23}$/;

const NUMBER_OR_BOOLEAN = z.union([z.number(), z.boolean()]);

export const describeUnknownField = (name: string): string =>
  PRINTABLE_KEY.test(name) ? `${name}: unknown field` : 'unknown field; expected "field: value"';

/** The scalars whose value is replaced by one of another type. */
type Conversions = Map<SourceNode, unknown>;

function toValue(node: SourceNode, conversions: Conversions): unknown {
  if (node.kind === 'scalar') return conversions.get(node) ?? node.value;
  const entries = [...node.children].map(([key, child]) => [key, toValue(child, conversions)] as const);
  return node.kind === 'list' ? entries.map(([, value]) => value) : Object.fromEntries(entries);
}

/** Returns the numbers within `node` whose value is written differently from their source. */
function listAlteredNumbers(node: SourceNode | undefined): SourceNode[] {
  if (!node) return [];
  const isAltered =
    typeof node.value === 'number' ? String(node.value) !== node.text : isExactNumber(node.value);
  return isAltered ? [node] : [...node.children.values()].flatMap(listAlteredNumbers);
}

/** One item of a list in the configuration file. */
export class Entry {
  readonly #node: SourceNode;

  constructor(node: SourceNode) {
    this.#node = node;
  }

  get line(): number {
    return this.#node.line;
  }

  hasField(name: string): boolean {
    return this.#node.children.has(name);
  }

  hasVariable(name: string): boolean {
    return this.#node.children.get(name)?.hasVariable ?? false;
  }

  /** Returns the unvalidated text of a scalar field. */
  getText(name: string): string | undefined {
    return this.#node.children.get(name)?.text?.trim();
  }

  /** Validates the entry with one of the API's schemas. Throws a `ConfigFileError`. */
  parse<Output>(schema: z.ZodType<Output>): Output {
    // A filter compares text fields with its values' text, so a SKU such as 1.10 or 12E3 must keep its characters.
    const conversions: Conversions = new Map(
      listAlteredNumbers(this.#node.children.get('filter')).map((node) => [node, node.text]),
    );
    let result = schema.safeParse(toValue(this.#node, conversions));
    // An unquoted name or token may look like a number. Where the schema rejects the number, its text is used.
    for (const issue of result.error?.issues ?? []) {
      const node = this.#findNode(issue.path);
      const acceptsText =
        issue.code === 'invalid_type' ? issue.expected === 'string' : issue.code === 'invalid_union';
      if (acceptsText && node.text !== undefined) conversions.set(node, node.text);
      // A variable is text, unless the field is a number or a boolean, as in `port: ${SMTP_PORT}`.
      else if (issue.code === 'invalid_type' && node.hasVariable && node.text !== undefined)
        conversions.set(node, tryParseJson(NUMBER_OR_BOOLEAN, node.text));
    }
    if (conversions.size > 0) result = schema.safeParse(toValue(this.#node, conversions));
    if (result.success && !this.#node.hasIssue) return result.data;
    throw new ConfigFileError(result.error?.issues.flatMap((issue) => this.#locateSchemaIssue(issue)) ?? []);
  }

  /** Returns the line of the field with which a service's error message starts, or else the entry's line. */
  locateMessage(message: string): number {
    return this.#findNode(/^[\w.-]+(?=[:,])/.exec(message)?.[0].split('.') ?? []).line;
  }

  /** Returns the node at `path`, or its nearest ancestor that exists. */
  #findNode(path: PropertyKey[]): SourceNode {
    let node = this.#node;
    for (const key of path) {
      const child = node.children.get(String(key));
      if (!child) break;
      node = child;
    }
    return node;
  }

  #locateSchemaIssue(issue: z.core.$ZodIssue): Issue[] {
    if (issue.code === 'unrecognized_keys')
      return issue.keys.map((key) => ({
        line: this.#findNode([...issue.path, key]).line,
        message: describeUnknownField(key),
      }));
    const { line, kind, hasIssue } = this.#findNode(issue.path);
    // The parser has already reported why such a value is missing.
    return hasIssue && kind === 'scalar' ? [] : [{ line, message: describeIssue(issue) }];
  }
}

// Pairs the entries of a configuration file with the stored objects.
import { InputError } from '../platform/errors.ts';
import type { Catalog } from './catalog.ts';
import { ConfigFileError, type Issue } from './errors.ts';
import { LIST_NAMES, type ListName, type ResourceType, type StoredObject } from './resource.ts';
import { describeUnknownField, Entry } from './source/entry.ts';
import type { Source } from './source/parse-source.ts';

export interface MatchedEntry {
  entry: Entry;
  key: string | undefined;
  stored: StoredObject | undefined;
}

export interface FileList {
  line: number;
  entries: Entry[];
  /** False if an item is not an entry. */
  isComplete: boolean;
}

const EXPECTED_LISTS = `expected one of the lists ${LIST_NAMES.join(', ')}`;

/** Returns the file's lists, and adds the errors of its structure to `issues`. */
export function readLists({ root }: Source, issues: Issue[]): Map<ListName, FileList> {
  if (!root) throw new ConfigFileError([{ line: 1, message: `the file is empty; ${EXPECTED_LISTS}` }]);
  const lists = new Map<ListName, FileList>();
  // A key that starts with `x-` only holds anchors.
  const fields = root.kind === 'map' ? [...root.children].filter(([key]) => !key.startsWith('x-')) : [];
  if (fields.length === 0) issues.push({ line: root.line, message: EXPECTED_LISTS });
  for (const [key, { line, kind, children, hasIssue }] of fields) {
    const list = LIST_NAMES.find((name) => name === key);
    if (!list) issues.push({ line, message: `${describeUnknownField(key)}; ${EXPECTED_LISTS}` });
    else if (kind === 'list') {
      const { entries = [], others = [] } = Object.groupBy(children.values(), (item) =>
        item.kind === 'map' ? 'entries' : 'others',
      );
      for (const item of others.filter((other) => !other.hasIssue))
        issues.push({ line: item.line, message: `${list}: expected an item with "field: value" lines` });
      lists.set(list, {
        line,
        entries: entries.map((node) => new Entry(node)),
        isComplete: others.length === 0,
      });
    } else if (kind === 'map' || !hasIssue)
      issues.push({ line, message: `${list}: expected a list, whose items start with "- "` });
  }
  return lists;
}

/** Returns the entries that are identified unambiguously. Adds an error to `issues` for each other one. */
export function matchEntries(
  type: ResourceType,
  catalog: Catalog,
  entries: Entry[],
  issues: Issue[],
): MatchedEntry[] {
  const { keyField } = type;
  const firstLines = new Map<StoredObject | string, number>();
  const matches: MatchedEntry[] = [];
  for (const entry of entries) {
    const key = type.readKey ? type.readKey(entry) : entry.getText(keyField);
    try {
      // The schema reports a key that is present but invalid, except null, which the API allows.
      if (key === undefined && !type.readKey && !type.matchByContent)
        throw new InputError(`${keyField}: required, as text`);
      const stored = key === undefined ? undefined : catalog.findByKey(key, keyField);
      if (stored?.isReadOnly)
        throw new InputError(
          `${keyField}: this ${type.noun} is configured by the environment and cannot be listed`,
        );
      const identity = stored ?? key;
      const firstLine = identity === undefined ? undefined : firstLines.get(identity);
      if (firstLine) throw new InputError(`${keyField}: duplicate of the ${type.noun} on line ${firstLine}`);
      if (identity !== undefined) firstLines.set(identity, entry.line);
      matches.push({ entry, key, stored });
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      issues.push({ line: entry.locateMessage(error.message), message: error.message });
    }
  }
  const contentMatches = type.matchByContent?.(
    matches.flatMap(({ entry, stored }) => (stored ? [] : entry)),
    catalog.objects.filter((stored) => !firstLines.has(stored)),
  );
  return matches.map((match) => ({ ...match, stored: match.stored ?? contentMatches?.get(match.entry) }));
}

// Compares a configuration file with the stored objects. It writes nothing and makes no outgoing request.
import { ConflictError, InputError, NotFoundError } from '../platform/errors.ts';
import { ShopifyError } from '../shopify/errors.ts';
import { Catalog } from './catalog.ts';
import { ConfigFileError, type Issue } from './errors.ts';
import { type MatchedEntry, matchEntries, readLists } from './match-entries.ts';
import { formatReference, PlanContext } from './plan-context.ts';
import type { ConfigServices, ListName, Operation, StoredObject } from './resource.ts';
import { loadCatalogs, REMOVAL_ORDER, RESOURCE_TYPES, WRITE_ORDER } from './resources/registry.ts';
import type { Entry } from './source/entry.ts';
import type { Source } from './source/parse-source.ts';

interface Subject {
  list: ListName;
  key: string | undefined;
  stored: StoredObject | undefined;
  /** The entry, or the line of the list that lacks a removed object. */
  origin: Entry | number;
}

export interface Step extends Subject {
  operation: Operation;
  dependencies: string[];
}

export interface Plan {
  context: PlanContext;
  steps: Step[];
  issues: Issue[];
  /** The references of the entries that have an error. */
  failedReferences: Set<string>;
}

export const getReference = ({ list, key }: Subject): string => formatReference(list, key ?? '');

/** Attributes a service's `error` to a line. Rethrows an error that the file has not caused. */
export function locateError({ list, key, origin }: Subject, error: unknown): Issue[] {
  const subject = RESOURCE_TYPES[list].noun + (key === undefined ? '' : ` "${key}"`);
  if (error instanceof ConfigFileError)
    return error.issues.map(({ line, message }) => ({ line, message: `${subject}: ${message}` }));
  if (
    ![InputError, ConflictError, NotFoundError, ShopifyError].some(
      (errorClass) => error instanceof errorClass,
    )
  )
    throw error;
  const { message } = error as Error;
  return typeof origin === 'number'
    ? [{ line: origin, message: `--prune cannot remove ${subject}: ${message}` }]
    : [{ line: origin.locateMessage(message), message: `${subject}: ${message}` }];
}

/** Orders updates by creation, in which order other processes lock several shops, and puts new objects last. */
function sortByCreation(matches: MatchedEntry[], { objects }: Catalog): MatchedEntry[] {
  const indexes = new Map<StoredObject | undefined, number>(objects.map((stored, index) => [stored, index]));
  const getIndex = ({ stored }: MatchedEntry): number => indexes.get(stored) ?? objects.length;
  return matches.toSorted((first, second) => getIndex(first) - getIndex(second));
}

export async function planChanges(
  services: ConfigServices,
  source: Source,
  shouldPrune: boolean,
): Promise<Plan> {
  const issues = [...source.issues];
  const lists = readLists(source, issues);
  const context = new PlanContext(services, await loadCatalogs(services));
  const plan: Plan = { context, steps: [], issues, failedReferences: new Set() };
  for (const { label, isInvited } of context.catalogs.get('shops')?.objects ?? [])
    if (isInvited) context.invitedDomains.add(label);

  const entrySubjects: (Subject & { origin: Entry })[] = [];
  const removalSubjects: (Subject & { stored: StoredObject })[] = [];
  for (const list of WRITE_ORDER) {
    const fileList = lists.get(list);
    if (!fileList) continue;
    const type = RESOURCE_TYPES[list];
    const catalog = context.catalogs.get(list) ?? new Catalog([]);
    const matches = matchEntries(type, catalog, fileList.entries, issues);
    for (const { entry, key, stored } of sortByCreation(matches, catalog)) {
      entrySubjects.push({ list, key, stored, origin: entry });
      if (key !== undefined) context.declaredReferences.add(formatReference(list, key));
    }
    // An unidentified entry may stand for any stored object.
    if (!shouldPrune || !fileList.isComplete || matches.length < fileList.entries.length) continue;
    const listedObjects = new Set(matches.map(({ stored }) => stored));
    for (const stored of catalog.objects) {
      if (listedObjects.has(stored) || stored.isReadOnly) continue;
      context.removedObjects.add(stored);
      removalSubjects.push({ list, key: catalog.getKey(stored), stored, origin: fileList.line });
    }
  }

  async function addStep(
    subject: Subject,
    planOperation: () => Promise<Operation | null> | Operation | null,
  ): Promise<void> {
    context.dependencies = [];
    try {
      const operation = await planOperation();
      if (operation) plan.steps.push({ ...subject, operation, dependencies: context.dependencies });
    } catch (error) {
      issues.push(...locateError(subject, error));
      plan.failedReferences.add(getReference(subject));
    }
  }
  for (const subject of entrySubjects)
    await addStep(subject, () =>
      RESOURCE_TYPES[subject.list].planEntry(subject.origin, subject.stored, context),
    );
  for (const list of REMOVAL_ORDER)
    for (const subject of removalSubjects.filter((removal) => removal.list === list))
      await addStep(subject, () => RESOURCE_TYPES[list].planRemoval(subject.stored, context));
  return plan;
}

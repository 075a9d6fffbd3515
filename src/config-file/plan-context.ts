import { InputError } from '../platform/errors.ts';
import type { Catalogs, ConfigServices, ListName, StoredObject } from './resource.ts';

export const formatReference = (list: ListName, key: string): string => `${list} ${key}`;

export interface Reference {
  /** The key by which an export refers to the object. */
  key: string;
  /** For an object that the file creates, call this in a `Writer`. */
  getId(): string;
}

/** What the plan of one entry needs to know about the rest of the file. */
export class PlanContext {
  readonly services: ConfigServices;
  readonly catalogs: Catalogs;
  /** The references of the file's entries. */
  readonly declaredReferences = new Set<string>();
  /** The ids of the objects that have been written, by reference. */
  readonly writtenIds = new Map<string, string>();
  readonly removedObjects = new Set<StoredObject>();
  /** The shops that will not exist until their merchants install the app. */
  readonly invitedDomains = new Set<string>();
  readonly warnings: string[] = [];
  /** The references of the entry that is being planned. Its write is skipped if one of theirs fails. */
  dependencies: string[] = [];

  constructor(services: ConfigServices, catalogs: Catalogs) {
    this.services = services;
    this.catalogs = catalogs;
  }

  isRemoved(list: ListName, key: string): boolean {
    const stored = this.catalogs.get(list)?.findByKey(key, list);
    return stored !== undefined && this.removedObjects.has(stored);
  }

  addShopDependencies(domains: string[] | null | undefined): void {
    for (const domain of domains ?? []) this.dependencies.push(formatReference('shops', domain));
  }

  /** Resolves the value `key` of `field` to a stored object of `list`, or to one that the file creates. */
  resolveReference(list: ListName, field: string, key: string): Reference {
    const catalog = this.catalogs.get(list);
    const stored = catalog?.findByKey(key, field);
    const reference = formatReference(list, key);
    if (stored && this.removedObjects.has(stored))
      throw new InputError(`${field}: "${key}" is not in the file's ${list}, so --prune would remove it`);
    if (!stored && !this.declaredReferences.has(reference))
      throw new InputError(`${field}: "${key}" is neither stored nor in the file's ${list}`);
    this.dependencies.push(reference);
    return {
      key: stored && catalog ? catalog.getKey(stored) : key,
      getId: () => stored?.id ?? this.writtenIds.get(reference) ?? '',
    };
  }

  /** Checks the field `shop`. Returns true, and warns, if `entryLabel` cannot be saved until that shop is installed. */
  isAwaitingShop(domain: string, entryLabel: string): boolean {
    this.resolveReference('shops', 'shop', domain);
    if (!this.invitedDomains.has(domain)) return false;
    this.warnings.push(
      `${entryLabel} is skipped until ${domain} has installed its app. Apply the file again then.`,
    );
    return true;
  }
}

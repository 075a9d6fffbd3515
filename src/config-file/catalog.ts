import { InputError } from '../platform/errors.ts';
import type { StoredObject } from './resource.ts';

/** Keeps a generated key within the shortest name limit, which is that of a channel. */
const MAX_LABEL_LENGTH = 60;
const ID_SUFFIX = /\((\w+)\)$/;

/** The stored objects of one list, by the key with which a configuration file refers to them. */
export class Catalog<Stored extends StoredObject = StoredObject> {
  readonly objects: Stored[];
  readonly #byId: Map<string, Stored>;
  readonly #byName: Map<string | null, Stored[]>;

  constructor(objects: Stored[]) {
    this.objects = objects;
    this.#byId = new Map(objects.map((stored) => [stored.id, stored]));
    this.#byName = Map.groupBy(objects, ({ name }) => name);
  }

  /** Returns the object's name if that is unique, and otherwise a label followed by its id. */
  getKey({ id, name, label }: Stored): string {
    if (name !== null && this.#byName.get(name)?.length === 1) return name;
    return `${(name ?? label).slice(0, MAX_LABEL_LENGTH).toWellFormed()} (${id})`;
  }

  findKeyById(id: string | null): string | null {
    const stored = id === null ? undefined : this.#byId.get(id);
    return stored ? this.getKey(stored) : null;
  }

  /** Throws an `InputError` about `field` if several objects have the name `key`. */
  findByKey(key: string, field: string): Stored | undefined {
    const matches = this.#byName.get(key) ?? [];
    if (matches.length > 1) {
      const keys = matches.map((stored) => `"${this.getKey(stored)}"`).join(', ');
      throw new InputError(
        `${field}: ${matches.length} stored objects have this name; expected one of ${keys}`,
      );
    }
    return matches[0] ?? this.#byId.get(ID_SUFFIX.exec(key)?.[1] ?? '');
  }
}

import { createBuiltInProperties, type ObjectType, type Properties, type Property } from './properties.ts';
import { ApiError, createValidationError } from './responses.ts';

export interface CrmObject {
  id: string;
  type: ObjectType;
  properties: Properties;
  createdAt: Date;
  updatedAt: Date;
  associated: Set<CrmObject>;
}

export const splitList = (text: string | undefined): string[] => text?.split(';') ?? [];

export const listEmails = ({ properties }: Pick<CrmObject, 'properties'>): string[] => [
  ...splitList(properties.email),
  ...splitList(properties.hs_additional_emails),
];

/** An account's objects of one type. */
export class ObjectTable {
  readonly type: ObjectType;
  readonly properties: Map<string, Property>;
  readonly groups = new Set(['information']);
  /** The properties that an administrator requires on a new object. */
  readonly requiredProperties = new Set<string>();
  readonly objects = new Map<string, CrmObject>();
  readonly #byUniqueValue = new Map<string, CrmObject>();
  /** By property name and lowercase value. A property's index is built on its first search. */
  readonly #searchIndexes = new Map<string, Map<string, Set<CrmObject>>>();
  readonly #mergedInto = new Map<string, string>();
  readonly #generateId: () => string;
  readonly #now: () => Date;

  constructor(type: ObjectType, newId: () => string, now: () => Date) {
    this.type = type;
    this.properties = createBuiltInProperties(type);
    this.#generateId = newId;
    this.#now = now;
  }

  /** Finds an object by id or `idProperty`. Also matches additional emails and the ids of objects merged into it. */
  find(id: string, idProperty?: string): CrmObject | undefined {
    if (idProperty === undefined) {
      const merged = this.#mergedInto.get(id);
      return merged ? this.find(merged) : this.objects.get(id);
    }
    if (!this.properties.get(idProperty)?.hasUniqueValue)
      throw createValidationError(`Unable to perform update/upsert by non-unique property ${idProperty}`);
    return this.#byUniqueValue.get(`${idProperty}=${idProperty === 'email' ? id.toLowerCase() : id}`);
  }

  /** Returns the objects whose lowercase value of the property `name` is one of `values`. */
  searchObjects(name: string, values: string[]): Set<CrmObject> {
    if (!this.#searchIndexes.has(name)) {
      this.#searchIndexes.set(name, new Map());
      for (const object of this.objects.values()) this.#indexObject(object);
    }
    return new Set(values.flatMap((value) => [...(this.#searchIndexes.get(name)?.get(value) ?? [])]));
  }

  assertUnique(values: Properties, self?: CrmObject): void {
    for (const [name, value] of Object.entries(values)) {
      const existingObject = this.properties.get(name)?.hasUniqueValue && this.find(value, name);
      if (!existingObject || existingObject === self) continue;
      if (name !== 'email')
        throw createValidationError(
          `Cannot set ${name} to ${value}. ${existingObject.id} already has that value.`,
        );
      throw new ApiError(409, 'CONFLICT', `Contact already exists. Existing ID: ${existingObject.id}`, {
        context: { existingId: [existingObject.id] },
      });
    }
  }

  add(values: Properties): CrmObject {
    const [id, createdAt] = [this.#generateId(), this.#now()];
    const associated = new Set<CrmObject>();
    const object = { id, type: this.type, properties: {}, createdAt, updatedAt: createdAt, associated };
    this.objects.set(id, object);
    return this.change(object, values);
  }

  /**
   * Updates `object`. An empty string clears a property. `email` replaces the primary email, even if it was an
   * additional one.
   */
  change(object: CrmObject, values: Properties): CrmObject {
    this.#unindexObject(object);
    const mergedProperties = {
      ...object.properties,
      ...values,
      ...(values.email && { email: values.email.toLowerCase() }),
    };
    object.properties = Object.fromEntries(
      Object.entries(mergedProperties).filter(([, value]) => value !== ''),
    );
    object.updatedAt = this.#now();
    this.#indexObject(object);
    return object;
  }

  remove(object: CrmObject): void {
    this.#unindexObject(object);
    for (const other of object.associated) other.associated.delete(object);
    this.objects.delete(object.id);
  }

  /** Merges two objects into one with a new id, the values of `primary`, and the emails and associations of both. */
  merge(primary: CrmObject, other: CrmObject): CrmObject {
    const sourceObjects = [primary, other];
    for (const object of sourceObjects) this.remove(object);
    const merged = this.add({
      ...other.properties,
      ...primary.properties,
      hs_additional_emails: sourceObjects.flatMap(listEmails).slice(1).join(';'),
      hs_merged_object_ids: sourceObjects
        .flatMap(({ id, properties }) => [id, ...splitList(properties.hs_merged_object_ids)])
        .join(';'),
    });
    for (const { id, associated } of sourceObjects) {
      this.#mergedInto.set(id, merged.id);
      for (const object of associated) associateObjects(merged, object);
    }
    return merged;
  }

  #indexObject(object: CrmObject): void {
    for (const entry of this.#listUniqueKeys(object)) this.#byUniqueValue.set(entry, object);
    for (const [name, index] of this.#searchIndexes)
      index.getOrInsert(object.properties[name]?.toLowerCase() ?? '', new Set()).add(object);
  }

  #unindexObject(object: CrmObject): void {
    for (const entry of this.#listUniqueKeys(object)) this.#byUniqueValue.delete(entry);
    for (const [name, index] of this.#searchIndexes)
      index.get(object.properties[name]?.toLowerCase() ?? '')?.delete(object);
  }

  #listUniqueKeys(object: CrmObject): string[] {
    const unique = Object.entries(object.properties).filter(
      ([name]) => this.properties.get(name)?.hasUniqueValue,
    );
    return [
      ...unique.map(([name, value]) => `${name}=${value}`),
      ...listEmails(object).map((email) => `email=${email}`),
    ];
  }
}

export function associateObjects(first: CrmObject, second: CrmObject): void {
  first.associated.add(second);
  second.associated.add(first);
}

import { type IdStyle, generateId, getIdRank } from './ids.ts';
import { createRecordSource } from './record-source.ts';
import {
  SimulatedRecord,
  toSecond,
  type RecordSource,
  type Resource,
  type Time,
  type Overrides,
} from './record.ts';
import { SortedIndex, type SortKey } from './sorted-index.ts';

const FIRST_IDS = {
  orders: 5_000_000_000_001n,
  customers: 3_000_001_000_001n,
  checkouts: 30_000_002_000_001n,
};

/** Omitted fields are generated deterministically, including a buyer who is not among the shop's customers. */
export type NewRecord<Kind extends Resource> = Overrides[Kind] & {
  id?: string | bigint | number;
  /** The record's age by the shop's clock. */
  ageSeconds?: number;
  createdAt?: Time;
  updatedAt?: Time;
  /** If false, searches omit the record. */
  listed?: boolean;
};

export interface Timing {
  /** If false, `updatedAt` is unchanged, as for two updates within one second. */
  bump?: boolean;
  ageSeconds?: number;
  updatedAt?: Time;
}

interface Owner {
  id: number;
  domain: string;
  now: () => number;
  behavior: { ids: IdStyle };
}

/** One shop's records of one resource, with their search indexes. */
export class Collection<Kind extends Resource> {
  /** In insertion order. */
  readonly all: SimulatedRecord<Kind>[] = [];
  readonly #shop: Owner;
  readonly #source: RecordSource<Kind>;
  readonly #byId = new SortedIndex<SimulatedRecord<Kind>>('ID');
  readonly #indexes: Record<SortKey, SortedIndex<SimulatedRecord<Kind>>> = {
    ID: this.#byId,
    CREATED_AT: new SortedIndex('CREATED_AT'),
    UPDATED_AT: new SortedIndex('UPDATED_AT'),
  };
  readonly #pendingReindex = new Set<SimulatedRecord<Kind>>();
  readonly #firstId: bigint;
  #generatedIdCount = 0n;
  #addedCount = 0;

  constructor(resource: Kind, shop: Owner, firstId: bigint = FIRST_IDS[resource]) {
    this.#shop = shop;
    this.#source = createRecordSource(resource, shop);
    this.#firstId = firstId;
  }

  add(input?: NewRecord<Kind>): SimulatedRecord<Kind> {
    const { id, ageSeconds = 0, createdAt, updatedAt, listed = true, ...overrides } = input ?? {};
    const recordId = id === undefined ? this.#generateUnusedId() : String(id);
    if (id !== undefined && this.find(recordId)) throw new Error(`Record id ${String(id)} already exists.`);
    const updated = updatedAt === undefined ? undefined : toSecond(updatedAt);
    const created =
      createdAt === undefined
        ? Math.min(this.#getSecondAtAge(ageSeconds), updated ?? Infinity)
        : toSecond(createdAt);

    const record = new SimulatedRecord(
      this.#source,
      recordId,
      ++this.#addedCount,
      created,
      updated ?? created,
    );
    record.listed = listed;
    if (Object.keys(overrides).length > 0) record.overrides = overrides;
    this.all.push(record);
    for (const index of Object.values(this.#indexes)) index.insert(record);
    return record;
  }

  update(record: SimulatedRecord<Kind>, changes: Overrides[Kind], timing: Timing): void {
    const { bump = true, ageSeconds = 0, updatedAt } = timing;
    record.overrides = { ...record.overrides, ...changes };
    if (!bump) return;
    record.updatedSecond =
      updatedAt === undefined
        ? Math.max(record.updatedSecond, this.#getSecondAtAge(ageSeconds))
        : toSecond(updatedAt);
    if (this.find(record.id) === record) this.#pendingReindex.add(record);
  }

  remove(record: SimulatedRecord<Kind>): void {
    if (this.find(record.id) !== record) return;
    this.all.splice(this.all.lastIndexOf(record), 1);
    this.#pendingReindex.delete(record);
    for (const index of Object.values(this.#indexes)) index.delete(record);
  }

  find(id: string): SimulatedRecord<Kind> | undefined {
    const rank = getIdRank(id);
    const record = this.#byId.seek((other) => other.rank < rank);
    return record?.id === id ? record : undefined;
  }

  /** Returns the index for `sortKey` after applying the updates made up to `throughSecond`. */
  getIndex(sortKey: SortKey, throughSecond: number): SortedIndex<SimulatedRecord<Kind>> {
    const indexes = Object.values(this.#indexes);
    for (const record of this.#pendingReindex) {
      if (record.updatedSecond > throughSecond) continue;
      this.#pendingReindex.delete(record);
      for (const index of indexes) index.delete(record);
      record.indexedSecond = record.updatedSecond;
      for (const index of indexes) index.insert(record);
    }
    return this.#indexes[sortKey];
  }

  #getSecondAtAge(seconds: number): number {
    return toSecond(this.#shop.now() - seconds * 1000);
  }

  #generateUnusedId(): string {
    for (;;) {
      const id = generateId(this.#shop.behavior.ids, this.#firstId, this.#generatedIdCount++);
      if (!this.find(id)) return id;
    }
  }
}

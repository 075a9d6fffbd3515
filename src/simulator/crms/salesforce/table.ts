export type Values = Record<string, unknown>;

export type Row = Values & { Id: string };

/** Lowercases strings, because Salesforce compares text case-insensitively. */
const normalizeValue = (value: unknown): unknown => (typeof value === 'string' ? value.toLowerCase() : value);

/** The records of one object type. A field's index is built on its first lookup. */
export class Table {
  readonly #rows = new Map<string, Row>();
  readonly #indexes = new Map<string, Map<unknown, Set<Row>>>();

  get rows(): Row[] {
    return [...this.#rows.values()];
  }

  get(id: unknown): Row | undefined {
    return this.#rows.get(String(id));
  }

  findRows(name: string, value: unknown): Row[] {
    if (!this.#indexes.has(name)) {
      this.#indexes.set(name, new Map());
      for (const row of this.#rows.values()) this.#index(row);
    }
    return [...(this.#indexes.get(name)?.get(normalizeValue(value)) ?? [])];
  }

  /** Inserts the row, or updates the row with the same `Id`. */
  put(values: Row): Row {
    const before = this.#rows.get(values.Id);
    if (before) this.#unindex(before);
    const row = Object.assign(before ?? {}, values);
    this.#rows.set(row.Id, row);
    this.#index(row);
    return row;
  }

  remove(row: Row): void {
    this.#unindex(row);
    this.#rows.delete(row.Id);
  }

  #index(row: Row): void {
    for (const [name, index] of this.#indexes) {
      const value = normalizeValue(row[name]);
      index.set(value, (index.get(value) ?? new Set<Row>()).add(row));
    }
  }

  #unindex(row: Row): void {
    for (const [name, index] of this.#indexes) index.get(normalizeValue(row[name]))?.delete(row);
  }
}

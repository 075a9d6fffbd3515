import { ApiError, RecordError } from './errors.ts';
import { type Features, type Field, type ObjectType, STAGES, createStandardObjects } from './objects.ts';
import { type Row, Table, type Values } from './table.ts';

const ROLE = 'OpportunityContactRole';

/** An org's configuration and records. Its methods bypass validation, to simulate an administrator. */
export class Org {
  readonly objects: Record<string, ObjectType>;
  /** Null in a multi-currency org. */
  readonly defaultCurrency: string | null;
  /** The ids of deleted records that are still restorable. */
  readonly recycleBin = new Set<string>();
  /** The action of the duplicate rule for contacts with the same email. The standard rule uses `alert`. */
  duplicateRule: 'alert' | 'block' | 'off' = 'alert';
  /** Simulates the org's validation rules, flows and triggers. Receives each record as it would be saved. */
  rule: ((type: string, record: Values) => RecordError | undefined) | undefined;

  readonly #tables = new Map<string, Table>();
  readonly #now: () => number;
  #lastId = 0;

  constructor(features: Features, now: () => number) {
    this.objects = createStandardObjects(features);
    this.defaultCurrency = features.currencies ? null : (features.defaultCurrency ?? 'USD');
    this.#now = now;
    for (const stage of STAGES) this.insert('OpportunityStage', stage);
  }

  get #time(): string {
    return new Date(this.#now()).toISOString().replace('Z', '+0000');
  }

  getObjectType(type: string): ObjectType {
    const definition = Object.hasOwn(this.objects, type) && this.objects[type];
    if (!definition) throw new ApiError(400, 'INVALID_TYPE', `sObject type '${type}' is not supported.`);
    return definition;
  }

  getField(type: string, name: string): Field {
    const { fields } = this.getObjectType(type);
    const definition =
      fields.find((field) => field.name === name) ??
      fields.find((field) => field.name.toLowerCase() === name.toLowerCase());
    if (!definition)
      throw new ApiError(400, 'INVALID_FIELD', `No such column '${name}' on sobject of type ${type}`);
    return definition;
  }

  table(type: string): Table {
    const table = this.#tables.get(type) ?? new Table();
    this.#tables.set(type, table);
    return table;
  }

  requireRow(type: string, id: unknown): Row {
    const row = this.table(type).get(id);
    if (row) return row;
    throw this.recycleBin.has(String(id))
      ? new RecordError('ENTITY_IS_DELETED', 'entity is deleted')
      : new RecordError('INVALID_CROSS_REFERENCE_KEY', 'invalid cross reference id');
  }

  insert(type: string, values: Values): Row {
    const { keyPrefix, fields } = this.getObjectType(type);
    const booleanDefaults = fields
      .filter((field) => field.type === 'boolean')
      .map(({ name }) => [name, false] as const);
    const row = this.update(type, `${keyPrefix}Sm${String(++this.#lastId).padStart(10, '0')}AAA`, {
      ...Object.fromEntries(booleanDefaults),
      ...values,
      CreatedDate: this.#time,
    });
    if (type === 'Opportunity' && row.ContactId)
      this.insert(ROLE, { OpportunityId: row.Id, ContactId: row.ContactId, IsPrimary: true });
    return row;
  }

  /** Inserts a person account, and returns its contact, which has `values`. */
  insertPersonAccount(values: Values): Row {
    const account = this.insert('Account', { Name: values.LastName });
    return this.insert('Contact', { ...values, AccountId: account.Id, IsPersonAccount: true });
  }

  /** Returns the contact of the person account `accountId`, or undefined for any other id. */
  findPersonContact(accountId: string): Row | undefined {
    return this.table('Contact')
      .findRows('AccountId', accountId)
      .find((row) => row.IsPersonAccount);
  }

  update(type: string, Id: string, values: Values): Row {
    const row = this.table(type).put({ ...values, Id, LastModifiedDate: this.#time });
    if (type === ROLE && row.IsPrimary) {
      for (const other of this.table(ROLE).findRows('OpportunityId', row.OpportunityId))
        if (other !== row) this.table(ROLE).put({ Id: other.Id, IsPrimary: false });
      this.#setPrimaryContact(row, row.ContactId);
    }
    return row;
  }

  delete(type: string, id: string): void {
    const row = this.requireRow(type, id);
    for (const role of type === ROLE ? [] : this.table(ROLE).findRows(`${type}Id`, id))
      this.delete(ROLE, role.Id);
    if (type === ROLE && row.IsPrimary) this.#setPrimaryContact(row, null);
    const personContact = type === 'Account' ? this.findPersonContact(id) : undefined;
    if (personContact) {
      this.delete('Contact', personContact.Id);
      // It has no Recycle Bin entry of its own.
      this.recycleBin.delete(personContact.Id);
    }
    this.table(type).remove(row);
    this.recycleBin.add(id);
  }

  /** Merges contact `duplicateId` into `masterId`. No field values are copied, including the email opt-out. */
  mergeContacts(masterId: string, duplicateId: string): void {
    for (const id of [masterId, duplicateId]) this.requireRow('Contact', id);
    for (const role of this.table(ROLE).findRows('ContactId', duplicateId))
      this.update(ROLE, role.Id, { ContactId: masterId });
    this.delete('Contact', duplicateId);
  }

  /** Sets the opportunity's `ContactId`, which is derived from its primary contact role. */
  #setPrimaryContact(role: Row, ContactId: unknown): void {
    this.table('Opportunity').put({ Id: String(role.OpportunityId), ContactId });
  }
}

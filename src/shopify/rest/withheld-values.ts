import { z } from 'zod';
import type { Resource } from '../../platform/database/prisma.ts';
import type { Connection } from '../connection.ts';
import { type Sample, SAMPLE_SIZE, sampleRecordsById } from '../graphql/personal-data.ts';
import type { RecordPage, MappedRecord } from '../reader.ts';
import { toPartialMapping, type PersonalDataLimit } from '../withholding.ts';

const value = z.string().nullish();
const person = z.object({ email: value, phone: value, firstName: value, lastName: value });
const address = z.object({ address1: value }).nullish();

/** The fields of a record's `data` that are used to detect withheld values. */
export const personalValues = person.extend({
  recoveryUrl: value,
  customer: person.nullish(),
  billingAddress: address,
  shippingAddress: address,
  defaultAddress: address,
});

type PersonalValues = z.infer<typeof personalValues>;

/** Returns whether a usually present field of `data` is null. This is a heuristic: some buyers have no such value. */
export const mayBeWithheld = (data: PersonalValues): boolean =>
  [
    data.email,
    data.recoveryUrl,
    (data.customer ?? data).firstName,
    (data.billingAddress ?? data.shippingAddress ?? data.defaultAddress)?.address1,
  ].includes(null);

/** Returns whether the name, email and phone are all null. Shopify requires a customer to have at least one. */
function hasBlankCustomer(data: PersonalValues): boolean {
  const { email, phone, firstName, lastName } = data.customer ?? data;
  return [email, phone, firstName, lastName].every((field) => field === null);
}

function hasValueOnlyInSample({ contacts }: Sample, { id, timestamps, data }: MappedRecord): boolean {
  const { email, recoveryUrl }: PersonalValues = data;
  const sampledContact = contacts.find((contact) => contact.id === id);
  if (sampledContact?.updatedAt.getTime() !== timestamps.updatedAt.getTime()) return false;
  return (
    (email === null && sampledContact.email !== null) ||
    (recoveryUrl === null && sampledContact.recoveryUrl !== null)
  );
}

/**
 * Detects values that REST withholds. REST may return null for them without an error, as it does for absent values,
 * so a sample of records is checked through GraphQL, once per run and resource.
 */
export class WithheldDataDetector {
  readonly #connection: Connection;
  readonly #limits = new Map<Resource, Promise<PersonalDataLimit | undefined>>();

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  async markWithheld(resource: Resource, page: RecordPage): Promise<RecordPage> {
    const records = page.records.filter((fetchedRecord) => 'data' in fetchedRecord);
    const candidates = records.filter(({ data }) => mayBeWithheld(data));
    if (candidates.length === 0) return page;
    if (!this.#limits.has(resource))
      this.#limits.set(resource, this.#detectLimit(resource, candidates, records));
    const cause = await this.#limits.get(resource);
    if (!cause) return page;
    const markedRecords = page.records.map((fetchedRecord) =>
      'data' in fetchedRecord
        ? { ...fetchedRecord, mapping: toPartialMapping(fetchedRecord.mapping) }
        : fetchedRecord,
    );
    return { ...page, records: markedRecords, withheld: { cause, fields: [] } };
  }

  async #detectLimit(
    resource: Resource,
    candidates: MappedRecord[],
    records: MappedRecord[],
  ): Promise<PersonalDataLimit | undefined> {
    const ids = candidates.slice(0, SAMPLE_SIZE).map(({ id }) => id);
    const sample = await sampleRecordsById(this.#connection, resource, ids);
    const isWithheld = sample
      ? candidates.some((record) => hasValueOnlyInSample(sample, record))
      : records.every(({ data }) => data.email === null) &&
        records.some(({ data }) => hasBlankCustomer(data));
    return sample?.limit ?? (isWithheld ? 'protected_data' : undefined);
  }
}

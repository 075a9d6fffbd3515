// Reads a destination's state without its keys, which are stored only as hashes.
import { z } from 'zod';
import type { Platform } from '../platform/platform.ts';
import { addressesSchema } from './providers/crm/erasure.ts';
import { parseKeyDomain } from './state-store.ts';

const BATCH_SIZE = 2000;

const contactKeys = { key: z.string(), remoteId: z.string().nullish() };

/** Loose, so that a contact can be written back with its other fields. */
const contactSchema = z.looseObject({
  ...contactKeys,
  mergedInto: z.string().optional(),
  shops: z.array(z.string()),
  customers: z.record(z.string(), z.string()).optional(),
});

/** A pointer or a purchase. `person` is the key of its contact. */
const referenceSchema = z.object({ person: z.string() });

const valueSchema = z.union([
  contactSchema.transform((contact) => ({ contact, contactKey: contact.key })),
  referenceSchema.transform(({ person }) => ({ contact: undefined, contactKey: person })),
  z.unknown().transform(() => ({ contact: undefined, contactKey: undefined })),
]);

export type StateValue = z.output<typeof valueSchema>;

export interface StateRow {
  hash: string;
  shopId: number | null;
  ciphertext: Uint8Array<ArrayBuffer>;
  /** True if it contains the unsubscribed addresses of an erasure. */
  hasAddresses: boolean;
  value: StateValue;
}

/** Returns the domains that `value` names: the shop that created its contact, and the contact's `shops`. */
export const listStateDomains = ({ contact, contactKey = '' }: StateValue): string[] =>
  [parseKeyDomain(contactKey), ...(contact?.shops ?? [])].filter((domain) => domain !== null);

/** Yields every state row of a destination, decrypted, in constant memory. */
export async function* scanStateRows(
  { db, encryption }: Pick<Platform, 'db' | 'encryption'>,
  destinationId: string,
): AsyncGenerator<StateRow> {
  for (let lastHash: string | undefined = ''; lastHash !== undefined;) {
    const rows: Omit<StateRow, 'value' | 'hasAddresses'>[] = await db.$queryRaw`
      SELECT encode(key, 'hex') AS hash, shop_id AS "shopId", sealed_value AS ciphertext FROM destination_memories
      WHERE destination_id = ${destinationId} AND key > decode(${lastHash}, 'hex') ORDER BY key LIMIT ${BATCH_SIZE}`;
    for (const row of rows) {
      const json = encryption.decryptJson(z.unknown(), row.ciphertext);
      yield { ...row, value: valueSchema.parse(json), hasAddresses: addressesSchema.safeParse(json).success };
    }
    lastHash = rows.at(-1)?.hash;
  }
}

// Queries the org before each write, because Salesforce users also create, merge and delete records.
import type { Contact, ContactKeys } from '../crm/contact.ts';
import type { TrackedPurchase } from '../crm/purchases.ts';
import type { Api } from './api.ts';
import { DETAIL_FIELDS } from './contact-values.ts';
import type { Org } from './org.ts';
import { listPersonAccountFields } from './person-accounts.ts';
import { type Lookup, runQueries, type Row, buildInLookup } from './query.ts';
import { toExternalId, findField, EXTERNAL_ID_FIELD, OPT_OUT_FIELD } from './values.ts';

export interface ContactMatch {
  /** The existing contact to update, or undefined. */
  row: Row | undefined;
  /** True if `row` matched only by email address, which means that Tidemark did not create it. */
  isByEmail: boolean;
  /** The contacts to merge into `row`. */
  duplicates: Row[];
  /** The contact of another buyer that still has this buyer's email address. */
  previousEmailOwner?: Row;
}

/** Returns the lookups that select previously written contacts by the external id and record id of `keys`. */
export function buildContactLookups(fields: string[], keys: ContactKeys[]): Lookup[] {
  const start = `SELECT ${['Id', EXTERNAL_ID_FIELD, ...fields].join()} FROM Contact WHERE`;
  return [
    buildInLookup(
      start,
      EXTERNAL_ID_FIELD,
      keys.map(({ key }) => toExternalId(key)),
    ),
    buildInLookup(
      start,
      'Id',
      keys.map(({ remoteId }) => remoteId),
    ),
  ];
}

function matchContacts(contacts: Contact[], written: Row[], byEmail: Row[]): Map<Contact, ContactMatch> {
  const rowsByIdentifier = new Map(
    written.flatMap((row) =>
      [row.Id, row[EXTERNAL_ID_FIELD]].filter(Boolean).map((name) => [name, row] as const),
    ),
  );
  const findRow = ({ key, remoteId }: ContactKeys): Row | undefined =>
    rowsByIdentifier.get(toExternalId(key)) ?? rowsByIdentifier.get(remoteId);
  const matches = new Map<Contact, ContactMatch>();
  for (const contact of contacts) {
    const rows = [contact, ...contact.duplicates].flatMap((keys) => findRow(keys) ?? []);
    const [row, ...duplicates] = new Map(rows.map((candidate) => [candidate.Id, candidate])).values();
    const owner = contact.previousEmailOwner && findRow(contact.previousEmailOwner);
    const isEmailTaken = owner && owner.Id !== row?.Id && String(owner.Email).toLowerCase() === contact.email;
    matches.set(contact, {
      row,
      duplicates,
      isByEmail: false,
      previousEmailOwner: isEmailTaken ? owner : undefined,
    });
  }

  // Exclude rows matched by key: another buyer's contact may still have an address that this buyer now uses.
  const unmatchedRows = byEmail.filter(({ Id }) => !rowsByIdentifier.has(Id));
  const rowsByEmail = Map.groupBy(unmatchedRows, ({ Email }) => String(Email).toLowerCase());
  for (const [{ email }, match] of matches) {
    const rows = (email !== null && !match.row && rowsByEmail.get(email)) || [];
    if (rows.length === 0) continue;
    match.row = rows.find((row) => row[EXTERNAL_ID_FIELD]) ?? rows[0];
    match.isByEmail = true;
  }
  return matches;
}

interface FoundRecords {
  matches: Map<Contact, ContactMatch>;
  /** Keyed by external id. */
  opportunities: Map<unknown, Row>;
}

/** Builds the records from stored ids, for an org that rejects queries. Upserts by external id still match them. */
function buildRecordsFromState(contacts: Contact[], purchases: TrackedPurchase[]): FoundRecords {
  const found: FoundRecords = { matches: new Map(), opportunities: new Map() };
  const buildRows = ({ key, remoteId }: ContactKeys): Row[] =>
    remoteId ? [{ Id: remoteId, [EXTERNAL_ID_FIELD]: toExternalId(key) }] : [];
  for (const contact of contacts) {
    const [row, ...duplicates] = [contact, ...contact.duplicates].flatMap(buildRows);
    found.matches.set(contact, { row, duplicates, isByEmail: false });
  }
  for (const { key, remoteId } of purchases)
    if (remoteId) found.opportunities.set(toExternalId(key), { Id: remoteId });
  return found;
}

/** Fetches the existing records for `contacts` and `purchases` in one composite request. */
export async function findRecords(
  api: Api,
  org: Org,
  contacts: Contact[],
  purchases: TrackedPurchase[],
): Promise<FoundRecords> {
  if (!org.takesQueries) return buildRecordsFromState(contacts, purchases);
  const fields = [
    'Email',
    'LastModifiedDate',
    OPT_OUT_FIELD,
    ...listPersonAccountFields(org),
    ...DETAIL_FIELDS.filter((name) => findField(org.Contact, name)),
  ];
  const { written, byEmail, opportunities } = await runQueries(api, {
    written: buildContactLookups(
      fields,
      contacts.flatMap((contact) =>
        [contact, ...contact.duplicates, contact.previousEmailOwner ?? []].flat(),
      ),
    ),
    byEmail: [
      {
        start: `SELECT ${['Id', EXTERNAL_ID_FIELD, ...fields].join()} FROM Contact WHERE`,
        field: 'Email',
        values: contacts.map(({ email }) => email),
        end: ' ORDER BY CreatedDate',
      },
    ],
    opportunities: [
      buildInLookup(
        `SELECT Id,${EXTERNAL_ID_FIELD},ContactId FROM Opportunity WHERE`,
        EXTERNAL_ID_FIELD,
        purchases.map(({ key }) => toExternalId(key)),
      ),
    ],
  });
  return {
    matches: matchContacts(contacts, written, byEmail),
    opportunities: new Map(opportunities.map((row) => [row[EXTERNAL_ID_FIELD], row])),
  };
}

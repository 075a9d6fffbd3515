import { z } from 'zod';
import type { DestinationStateStore } from '../../state-store.ts';
import type { Contact } from '../crm/contact.ts';
import { addSegmentFields } from '../crm/segments.ts';
import type { ProviderContext } from '../provider.ts';
import type { Api } from './api.ts';
import {
  buildContactUpdate,
  buildContactCreate,
  buildSegmentFields,
  omitForeignAmounts,
} from './contact-values.ts';
import type { ContactMatch } from './find-records.ts';
import { mergeContacts } from './merge.ts';
import type { Org } from './org.ts';
import type { Row } from './query.ts';
import { requireValue, type Failure } from './responses.ts';
import { saveRecords, type Write } from './save.ts';
import { EXTERNAL_ID_FIELD, OPT_OUT_FIELD, type Values } from './values.ts';

export interface WrittenContact {
  /** Undefined if the contact does not exist in Salesforce. */
  id: string | undefined;
  /** Delivery log notes, one sentence each. */
  notes: string[];
  failure?: Failure;
}

export const formatOmittedFieldsNote = ({ omittedFields }: Write): string[] =>
  omittedFields.length > 0 ? [`Omitted ${omittedFields.join(', ')}, which Salesforce does not accept.`] : [];

export const buildExternalChangeKey = (contactId: string): string => `changed by others:${contactId}`;

/**
 * Returns a getter for the original LastModifiedDate of a contact that Tidemark did not create, or undefined for other
 * contacts. The value is stored before the first write, which overwrites LastModifiedDate and sets the external id.
 */
async function loadExternalChangeTimes(
  memory: DestinationStateStore,
  matches: ContactMatch[],
): Promise<(row: Row) => number | undefined> {
  const buildStateKey = ({ Id }: Row): string => buildExternalChangeKey(Id);
  const storedTimes = await memory.read(
    z.number(),
    matches.flatMap(({ row }) => (row ? buildStateKey(row) : [])),
  );
  const newTimes = new Map<string, number>();
  for (const { row, isByEmail } of matches)
    if (row && isByEmail && !storedTimes.has(buildStateKey(row)))
      newTimes.set(buildStateKey(row), Date.parse(String(row.LastModifiedDate)) || 0);
  if (newTimes.size > 0) await memory.write(newTimes);
  return (row) => storedTimes.get(buildStateKey(row)) ?? newTimes.get(buildStateKey(row));
}

/** Adds the external id if `row` has one, else `Id`. Upserts let new and existing contacts share a subrequest. */
const addRecordIdentifier = (row: Row, values: Values): Values =>
  row[EXTERNAL_ID_FIELD]
    ? { ...values, [EXTERNAL_ID_FIELD]: row[EXTERNAL_ID_FIELD] }
    : { ...values, Id: row.Id };

/** Returns the shop whose time zone applies to the date fields of `contact`. */
const getLatestShop = ({ entries }: Contact): string => entries.at(-1)?.event.shop ?? '';

function planWrites(
  api: Api,
  org: Org,
  matches: Map<Contact, ContactMatch>,
  {
    getExternalChangeTime,
    timeZones,
  }: { getExternalChangeTime: (row: Row) => number | undefined; timeZones: Map<string, string> },
) {
  const byRow = new Map<string, Write>();
  const writes = new Map<Contact, Write>();
  for (const [contact, { row }] of matches) {
    const timeZone = timeZones.get(getLatestShop(contact));
    if (!row) {
      // A merge event has no contact data, so nothing is created if both contacts were deleted.
      const isOnlyMerge = contact.entries.every(({ event }) => event.type === 'customer.merged');
      if (!isOnlyMerge && !contact.isOnlyWithdrawal)
        writes.set(contact, buildContactCreate(org, contact, api.settings.accountId, timeZone));
      continue;
    }
    const preservesExistingValues = contact.providedAt.getTime() < (getExternalChangeTime(row) ?? 0);
    const { values, omittedFields } = buildContactUpdate(org, contact, row, {
      preservesExistingValues,
      timeZone,
    });
    if (Object.keys(values).length === 0) continue;
    // Two buyers' contacts may have been merged in Salesforce, and a subrequest must not contain a record twice.
    const write = byRow.get(row.Id) ?? { values: {}, omittedFields };
    Object.assign(write.values, addRecordIdentifier(row, values));
    byRow.set(row.Id, write);
    writes.set(contact, write);
  }
  return writes;
}

async function mergeDuplicates(api: Api, matches: Map<Contact, ContactMatch>): Promise<void> {
  const merges = [...matches].flatMap(([contact, { row, duplicates }]) =>
    duplicates.map((source) => ({ contact, target: requireValue(row), source })),
  );
  for (const [{ contact }, failure] of await mergeContacts(api, merges)) contact.mergeFailure = failure;
  for (const contact of matches.keys()) contact.markMerged();
}

/**
 * Clears each address on the contact of its previous owner. A failure is ignored, because addresses need not be unique
 * and a contact is matched by its external id first.
 */
async function releaseEmails(api: Api, matches: Map<Contact, ContactMatch>): Promise<void> {
  const rows = [...matches.values()].flatMap(({ previousEmailOwner }) => previousEmailOwner ?? []);
  await saveRecords(
    api,
    'Contact',
    rows.map(({ Id }) => ({ values: { Id, Email: null }, omittedFields: [] })),
  );
}

/** Merges duplicates, then creates or updates the contacts in `matches`. Unchanged contacts are not written. */
export async function writeContacts(
  api: Api,
  org: Org,
  context: ProviderContext,
  matches: Map<Contact, ContactMatch>,
): Promise<Map<Contact, WrittenContact>> {
  for (const contact of matches.keys()) omitForeignAmounts(org, contact);
  addSegmentFields([...matches.keys()], (values) => buildSegmentFields(org, values), api.settings.fields);
  await mergeDuplicates(api, matches);
  await releaseEmails(api, matches);
  const getExternalChangeTime = await loadExternalChangeTimes(context.memory, [...matches.values()]);
  const timeZones = await context.getShopTimeZones([...new Set(matches.keys().map(getLatestShop))]);
  const writes = planWrites(api, org, matches, { getExternalChangeTime, timeZones });
  const saved = await saveRecords(api, 'Contact', [...new Set(writes.values())]);

  const written = new Map<Contact, WrittenContact>();
  const optOuts = new Map<string, Write>();
  const enqueueOptOut = (row: Row): unknown =>
    optOuts.set(row.Id, { values: addRecordIdentifier(row, { [OPT_OUT_FIELD]: true }), omittedFields: [] });
  for (const [contact, { row, duplicates }] of matches) {
    if (contact.mergeFailure && contact.isUnsubscribed) duplicates.forEach(enqueueOptOut);
    const write = writes.get(contact);
    const result = write && requireValue(saved.get(write));
    if (result?.failure) {
      written.set(contact, { id: row?.Id, notes: [], failure: result.failure });
      if (row && write?.values[OPT_OUT_FIELD]) enqueueOptOut(row);
      continue;
    }
    const id = result?.id ?? row?.Id;
    const notes = [
      duplicates.length > 0 && !contact.mergeFailure && 'Merged a second contact of this buyer into it.',
      write && `${result?.isNew ? 'Created' : 'Updated'} the contact.`,
      write?.values[OPT_OUT_FIELD] === true && 'Set Email Opt Out.',
      contact.consent.email?.isSubscribed &&
        row?.[OPT_OUT_FIELD] === true &&
        'Left Email Opt Out on, though Shopify shows a subscription.',
      ...(write ? formatOmittedFieldsNote(write) : []),
    ].filter((note) => typeof note === 'string');
    written.set(contact, { id, notes });
    const origin = row && getExternalChangeTime(row) !== undefined ? 'other' : 'key';
    if (id !== undefined) contact.markWritten(id, result?.isNew ? 'created' : origin);
    // Marked even if no contact exists, so that a contact created later has the opt-out.
    contact.markConsentSent('email');
  }
  // Opt-outs are saved separately, so that a rejected update or merge does not delay them.
  await saveRecords(api, 'Contact', [...optOuts.values()]);
  return written;
}

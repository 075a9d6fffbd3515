import type { EventResult } from '../../../delivery/delivery-result.ts';
import type { ContactKeys } from '../crm/contact.ts';
import { type Api, parseBody, DATA_API_PATH } from './api.ts';
import { buildContactLookups } from './find-records.ts';
import type { Org } from './org.ts';
import { getPersonAccountId, listPersonAccountFields } from './person-accounts.ts';
import { runQueries, buildInLookup } from './query.ts';
import { requireValue, type Failure, buildFailure } from './responses.ts';
import { resultsSchema, saveRecords } from './save.ts';
import { findField, EXTERNAL_ID_FIELD } from './values.ts';

/**
 * Overwrites the Description of cart opportunities, whose recovery link exposes the buyer's address. Opportunities
 * are retained as sales records.
 */
async function clearCartDescriptions(api: Api, org: Org, contactIds: string[]): Promise<Failure | undefined> {
  if (!org.takesQueries || !findField(org.Opportunity, 'Description')) return undefined;
  const { theirs: opportunities } = await runQueries(api, {
    theirs: [buildInLookup(`SELECT Id,${EXTERNAL_ID_FIELD} FROM Opportunity WHERE`, 'ContactId', contactIds)],
  });
  const writes = opportunities
    .filter(
      (row) => typeof row[EXTERNAL_ID_FIELD] === 'string' && !row[EXTERNAL_ID_FIELD].includes('/order/'),
    )
    .map(({ Id }) => ({ values: { Id, Description: 'The buyer was erased.' }, omittedFields: [] }));
  const saved = await saveRecords(api, 'Opportunity', writes);
  return [...saved.values()].find(({ failure }) => failure)?.failure;
}

async function deleteRecords(api: Api, ids: string[]): Promise<Failure | undefined> {
  if (ids.length === 0) return undefined;
  const [responsePair] = await api.sendSubrequests([
    { method: 'DELETE', url: `${DATA_API_PATH}/composite/sobjects?ids=${ids.join()}` },
  ]);
  const failedResult = parseBody(resultsSchema, requireValue(responsePair)[1]).find(
    ({ success, errors }) => !success && errors[0]?.statusCode !== 'ENTITY_IS_DELETED',
  );
  return failedResult && buildFailure('the contact deletion', JSON.stringify(failedResult.errors));
}

export async function eraseContacts(api: Api, org: Org, contacts: ContactKeys[]): Promise<EventResult> {
  const storedIds = contacts.flatMap(({ remoteId }) => remoteId ?? []);
  const found = org.takesQueries
    ? await runQueries(api, { rows: buildContactLookups(listPersonAccountFields(org), contacts) })
    : null;
  const ids = [...new Set(found?.rows.map(({ Id }) => Id) ?? storedIds)];
  const deletionIds = [...new Set(found?.rows.map((row) => getPersonAccountId(row) ?? row.Id) ?? storedIds)];
  const failure = (await clearCartDescriptions(api, org, ids)) ?? (await deleteRecords(api, deletionIds));
  if (failure) return failure;

  // Includes contacts that a previous attempt or a Salesforce user already deleted.
  const deleted = [...new Set([...deletionIds, ...storedIds.filter((id) => !ids.includes(id))])];
  if (deleted.length === 0) return { type: 'skipped', reason: 'Salesforce has no contact for this buyer' };
  const responseBody = await api.sendSoapRequest(
    `<emptyRecycleBin>${deleted.map((id) => `<ids>${id}</ids>`).join('')}</emptyRecycleBin>`,
  );
  const isPurged =
    responseBody.includes('<success>true</success>') && !responseBody.includes('<success>false</success>');
  return isPurged
    ? { type: 'delivered', note: 'Deleted the contact, also from the Recycle Bin.' }
    : {
        type: 'delivered',
        note: 'Deleted the contact. It may stay in the Recycle Bin for 15 days.',
        responseBody,
      };
}

import { splitIntoChunks } from '../../../platform/split-by-size.ts';
import { type Api, MAX_COLLECTION_RECORDS } from './api.ts';
import { getPersonAccountId } from './person-accounts.ts';
import type { Row } from './query.ts';
import { type Failure, buildFailure } from './responses.ts';
import { OPT_OUT_FIELD } from './values.ts';

export interface Merge {
  target: Row;
  source: Row;
}

const MIXED_TYPES_FAILURE: Failure = {
  type: 'rejected',
  reason: 'Salesforce cannot merge a person account with a business contact',
};

/**
 * Builds one merge request. The master record retains its values, so the opt-out of `source` is copied explicitly.
 */
function buildMergeXml({ target, source }: Merge): string {
  const [type, optOutField] = getPersonAccountId(target)
    ? ['Account', `Person${OPT_OUT_FIELD}`]
    : ['Contact', OPT_OUT_FIELD];
  const getId = (row: Row): string => getPersonAccountId(row) ?? row.Id;
  return (
    '<request><masterRecord xmlns:o="urn:sobject.partner.soap.sforce.com">' +
    `<o:type>${type}</o:type><o:Id>${getId(target)}</o:Id>${source[OPT_OUT_FIELD] ? `<${optOutField}>true</${optOutField}>` : ''}` +
    `</masterRecord><recordToMergeIds>${getId(source)}</recordToMergeIds></request>`
  );
}

const hasMixedTypes = ({ target, source }: Merge): boolean =>
  Boolean(getPersonAccountId(target)) !== Boolean(getPersonAccountId(source));

/**
 * Merges contacts through the SOAP API, which reassigns opportunities, activities and notes. Returns the failed
 * merges.
 */
export async function mergeContacts<Item extends Merge>(
  api: Api,
  merges: Item[],
): Promise<Map<Item, Failure>> {
  const failed = new Map<Item, Failure>(
    merges.filter(hasMixedTypes).map((merge) => [merge, MIXED_TYPES_FAILURE]),
  );
  const validMerges = merges.filter((merge) => !failed.has(merge));
  for (const chunk of splitIntoChunks(validMerges, MAX_COLLECTION_RECORDS)) {
    const responseBody = await api.sendSoapRequest(`<merge>${chunk.map(buildMergeXml).join('')}</merge>`);
    const results = responseBody.split('<result>').slice(1);
    for (const [index, merge] of chunk.entries()) {
      const result = results[index] ?? responseBody;
      if (!result.includes('<success>true</success>'))
        failed.set(merge, buildFailure('the merge of two contacts', result));
    }
  }
  return failed;
}

import type { Batch } from '../../../delivery/transport.ts';
import type { EventResult } from '../../../delivery/delivery-result.ts';
import { canWriteAmounts, formatOmittedAmountsNote } from '../crm/currency.ts';
import type { PurchaseEntry } from '../crm/purchases.ts';
import type { ProviderContext } from '../provider.ts';
import type { Api } from './api.ts';
import { buildOpportunityWrite } from './opportunity-values.ts';
import type { Org } from './org.ts';
import { runQueries, type Row, buildInLookup } from './query.ts';
import { requireValue } from './responses.ts';
import { saveRecords, type SaveResult, type Write } from './save.ts';
import { toExternalId } from './values.ts';
import { formatOmittedFieldsNote, type WrittenContact } from './write-contacts.ts';

export interface OpportunityEntry extends PurchaseEntry {
  /** Null for an order without a buyer. */
  contact: (WrittenContact & { id: string }) | null;
}

interface OpportunityWrite extends Write, OpportunityEntry {
  /** The existing opportunity, or undefined. */
  row: Row | undefined;
}

export const buildDeliveredResult = (
  instanceUrl: string,
  type: string,
  id: string,
  notes: string[],
): EventResult => ({
  type: 'delivered',
  note: notes.join(' ') || 'The contact was up to date.',
  link: `${instanceUrl}/lightning/r/${type}/${id}/view`,
});

/**
 * Sets the primary contact role of each opportunity whose buyer changed or whose contact was deleted. A contact
 * assigned in Salesforce is retained.
 */
async function reassignContactRoles(
  api: Api,
  opportunityWrites: OpportunityWrite[],
): Promise<Map<OpportunityWrite, SaveResult>> {
  const reassignments = opportunityWrites.flatMap((opportunityWrite) => {
    const { row, contact, purchase } = opportunityWrite;
    const needsReassignment =
      row && contact && row.ContactId !== contact.id && (purchase.hasContactChanged || !row.ContactId);
    return needsReassignment ? { opportunityWrite, OpportunityId: row.Id, ContactId: contact.id } : [];
  });
  const { roles } = await runQueries(api, {
    roles: [
      buildInLookup(
        'SELECT Id,OpportunityId FROM OpportunityContactRole WHERE IsPrimary = true AND',
        'OpportunityId',
        reassignments.map(({ OpportunityId }) => OpportunityId),
      ),
    ],
  });
  const writes = reassignments.map(({ opportunityWrite, OpportunityId, ContactId }) => {
    const role = roles.find((candidate) => candidate.OpportunityId === OpportunityId);
    const values = {
      ...(role ? { Id: role.Id } : { OpportunityId, IsPrimary: true }),
      ContactId,
    };
    return { opportunityWrite, values, omittedFields: [] };
  });
  const saved = await saveRecords(api, 'OpportunityContactRole', writes);
  return new Map(writes.map((write) => [write.opportunityWrite, requireValue(saved.get(write))]));
}

/** Writes the purchases of `entries` and reports their results. `existingRows` is keyed by external id. */
export async function writeOpportunities(
  api: Api,
  { org, context, existingRows }: { org: Org; context: ProviderContext; existingRows: Map<unknown, Row> },
  entries: OpportunityEntry[],
  reportResult: Batch['setEventResult'],
): Promise<void> {
  if (entries.length === 0) return;
  const { settings } = api;
  const { instanceUrl } = await api.session();
  const timeZones = await context.getShopTimeZones([
    ...new Set(entries.flatMap(({ event }) => event.shop ?? [])),
  ]);
  const opportunityWrites: OpportunityWrite[] = [];
  for (const entry of entries) {
    const { event, purchase, contact } = entry;
    if (purchase.isOutdated) {
      reportResult(event, {
        type: 'skipped',
        reason: 'a newer version of the purchase was already written to Salesforce',
      });
      continue;
    }
    const shop = event.shop ?? '';
    const row = existingRows.get(toExternalId(purchase.key));
    const creation = row ? null : { ContactId: contact?.id ?? null, AccountId: settings.accountId };
    const write = buildOpportunityWrite(
      purchase,
      { org, settings, shop, timeZone: timeZones.get(shop) },
      creation,
    );
    opportunityWrites.push({ ...write, ...entry, row });
  }

  const saved = await saveRecords(api, 'Opportunity', opportunityWrites);
  for (const opportunityWrite of opportunityWrites) {
    const result = requireValue(saved.get(opportunityWrite));
    if (!result.failure && result.isNew && !opportunityWrite.values.ContactId)
      opportunityWrite.row = { Id: result.id };
  }
  const roleResults = await reassignContactRoles(api, org.takesQueries ? opportunityWrites : []);
  for (const opportunityWrite of opportunityWrites) {
    const { event, purchase, contact } = opportunityWrite;
    const result = roleResults.get(opportunityWrite)?.failure
      ? requireValue(roleResults.get(opportunityWrite))
      : requireValue(saved.get(opportunityWrite));
    if (result.failure) {
      reportResult(event, result.failure);
      continue;
    }
    purchase.markWritten({ remoteId: result.id });
    const notes = [
      `${result.isNew ? 'Created' : 'Updated'} the opportunity.`,
      ...formatOmittedFieldsNote(opportunityWrite),
      ...(canWriteAmounts(purchase, org.currencies) ? [] : [`${formatOmittedAmountsNote(purchase)}.`]),
      ...(contact?.notes ?? []),
    ];
    // If `contact.failure` is set, the opportunity is still saved, and the retry updates the contact.
    reportResult(
      event,
      contact?.failure ?? buildDeliveredResult(instanceUrl, 'Opportunity', result.id, notes),
    );
  }
}

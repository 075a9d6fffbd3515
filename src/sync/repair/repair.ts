import { MAX_PAGE_SIZE } from '../../shopify/page-size.ts';
import type { MappedRecord } from '../../shopify/reader.ts';
import { isPartialMapping } from '../../shopify/withholding.ts';
import { type DedupeEntry, isBeforeSyncStart, getUpdatedEventType } from '../ingest/decide-event.ts';
import {
  getFirstHashPart,
  hasWithheldFields,
  isRestMapping,
  splitHashParts,
} from '../ingest/content-hash.ts';
import { forwardById } from '../forward-by-id.ts';
import { listIdsWithWithheldFields, type StreamKey } from '../ingest/ledger.ts';
import type { ActiveRun } from '../runs/active-run.ts';
import { type StreamFailure, forEachStream } from '../runs/stream-failures.ts';
import { applyDedupeRules, type EventDecider } from '../ingest/ingest-records.ts';
import {
  hasNewlyAvailableFields,
  hasNewFieldsWithoutEdit,
  hasPersonalData,
} from './newly-available-fields.ts';
import { getLastSentData, listIdsWithSuspectNulls } from './sent-events.ts';
import { isCrmPolicy } from '../policies.ts';

function shouldResend(
  record: MappedRecord,
  contentHash: string,
  ledgerEntry: DedupeEntry,
  sentData: Record<string, unknown> | undefined,
): boolean {
  if (!hasWithheldFields(ledgerEntry.contentHashes)) {
    // If the ledger has this content hash, the stored event has fewer fields only because a buyer was erased.
    const isContentKnown = splitHashParts(ledgerEntry.contentHashes).includes(getFirstHashPart(contentHash));
    return !isContentKnown && sentData !== undefined && hasNewFieldsWithoutEdit(sentData, record);
  }
  if (sentData) return hasNewlyAvailableFields(sentData, record);
  // The record's events were purged, so its missing fields are unknown. Resend it once, when no field is withheld.
  return !hasWithheldFields(contentHash) && hasPersonalData(record);
}

async function createRepairDecider(
  activeRun: ActiveRun,
  stream: StreamKey,
  page: MappedRecord[],
): Promise<EventDecider> {
  const records = new Map(page.map((record) => [record.id, record]));
  const loadSentData = (includeCrmEvents: boolean): ReturnType<typeof getLastSentData> =>
    getLastSentData(activeRun.services, stream, [...records.keys()], { includeCrmEvents });
  const sharedData = await loadSentData(false);
  const crmData = activeRun.shop.crm ? await loadSentData(true) : sharedData;
  const { _max: erasure } = await activeRun.services.db.erasure.aggregate({
    where: { shopId: stream.shopId },
    _max: { erasedAt: true },
  });
  // A buyer erased by email address cannot be identified while the email field is withheld.
  const mayBeErased = ({ data, timestamps, mapping }: MappedRecord): boolean =>
    isPartialMapping(mapping) &&
    data.email === null &&
    !!erasure.erasedAt &&
    timestamps.createdAt <= erasure.erasedAt;

  return (policy, preparedRecord, ledgerEntry) => {
    const { id, timestamps, contentHash } = preparedRecord;
    const record = records.get(id);
    if (!record || mayBeErased(record)) return {};
    const defaultDecision = applyDedupeRules(policy, preparedRecord, ledgerEntry);
    // An event that the default rules emit already contains the full record.
    if (defaultDecision.type || !ledgerEntry || timestamps.updatedAt < ledgerEntry.version)
      return defaultDecision;

    const knownParts =
      timestamps.updatedAt > ledgerEntry.version ? [] : splitHashParts(ledgerEntry.contentHashes);
    const contentHashes = [...new Set([...splitHashParts(contentHash), ...knownParts])].join(' ');
    if (
      shouldResend(record, contentHash, ledgerEntry, (isCrmPolicy(policy) ? crmData : sharedData).get(id))
    ) {
      const entry = { ...ledgerEntry, version: timestamps.updatedAt, contentHashes };
      // The content hash excludes joinedFields, such as the customer, which may be the only newly available fields.
      const { encryption } = activeRun.services;
      const variant = encryption.fingerprint(encryption.decrypt(preparedRecord.payload)).toString(36);
      return {
        type: getUpdatedEventType(stream.resource),
        entry,
        variant,
        backfill: isBeforeSyncStart(policy, timestamps),
      };
    }
    // Nothing is withheld and no field is new: store the hash, so that the next repair skips the record.
    return hasWithheldFields(ledgerEntry.contentHashes) && !hasWithheldFields(contentHash)
      ? { entry: { ...ledgerEntry, contentHashes } }
      : defaultDecision;
  };
}

/**
 * Refetches the records that were forwarded with withheld fields, and forwards each one that has newly available
 * fields.
 */
export function repairRecords(activeRun: ActiveRun): Promise<StreamFailure[]> {
  const { services } = activeRun;
  return forEachStream(activeRun, async ({ shopId, resource }) => {
    const stream = { shopId, resource };
    const refetchRecords = (
      ids: string[],
      needsRepair: (contentHashes: string) => boolean,
    ): Promise<unknown> =>
      forwardById(activeRun, resource, ids, {
        shouldFetch: (entry) => entry !== undefined && needsRepair(entry.contentHashes),
        createDecider: (page) => createRepairDecider(activeRun, stream, page),
        bulk: true,
      });

    for await (const ids of listIdsWithSuspectNulls(services, stream)) {
      activeRun.signal.throwIfAborted();
      await refetchRecords(
        ids,
        (contentHashes) => isRestMapping(contentHashes) && !hasWithheldFields(contentHashes),
      );
    }
    for await (const ids of listIdsWithWithheldFields(services.db, stream, MAX_PAGE_SIZE))
      await refetchRecords(ids, hasWithheldFields);
    await activeRun.runTransaction((tx) =>
      tx.stream.updateMany({ where: { ...stream, withheld: null }, data: { sentWithheld: false } }),
    );
  });
}

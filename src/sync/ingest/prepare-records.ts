import { setImmediate as letOthersRun } from 'node:timers/promises';
import type { NewEvent } from '../../events/event.ts';
import { computeRecordLookupKeys } from '../../events/lookup-keys.ts';
import type { Resource } from '../../platform/database/prisma.ts';
import type { EncryptionService } from '../../platform/crypto/encryption-service.ts';
import type { RecordPage, InvalidRecord, MappedRecord, RecordTimestamps } from '../../shopify/reader.ts';
import type { RecordData, RecoveryOrder } from '../../shopify/records.ts';
import { computeContentHash } from './content-hash.ts';
import { getOrderAmounts, type OrderAmounts } from './report-entries.ts';
import { type MilestoneProgress, getMilestoneProgress } from '../milestones/progress.ts';

/** Records prepared per event loop iteration. Kept small, so that outbound delivery requests are not starved. */
const RECORDS_PER_TICK = 8;

export interface PreparedRecord extends Pick<NewEvent, 'payload' | 'lookupKeys'> {
  id: string;
  timestamps: RecordTimestamps;
  /** Orders only: when the buyer placed it. */
  processedAt?: Date;
  orderAmounts?: OrderAmounts;
  contentHash: string;
  progress: MilestoneProgress | null;
  /** Checkouts only: the `order` of a `checkout.recovered` event. */
  recoveryOrder?: RecoveryOrder | null;
}

export interface PreparedPage extends Omit<RecordPage, 'records'> {
  records: (PreparedRecord | InvalidRecord)[];
}

export const decryptRecordData = (
  encryption: EncryptionService,
  { payload }: Pick<PreparedRecord, 'payload'>,
): RecordData => JSON.parse(encryption.decrypt(payload)) as RecordData;

const getProcessedAt = ({ data }: MappedRecord): Date | undefined =>
  'processedAt' in data && data.processedAt ? new Date(data.processedAt) : undefined;

function prepareRecord(
  encryption: EncryptionService,
  resource: Resource,
  record: MappedRecord,
  defersPayload: boolean,
): PreparedRecord {
  const { id, timestamps, data } = record;
  const preparedRecord = {
    id,
    timestamps,
    processedAt: getProcessedAt(record),
    orderAmounts: getOrderAmounts(data),
    contentHash: computeContentHash(encryption, record),
    progress: getMilestoneProgress(encryption, data),
    lookupKeys: computeRecordLookupKeys(encryption, resource, data),
  };
  return defersPayload
    ? addDeferredPayload(encryption, preparedRecord, JSON.stringify(data))
    : Object.assign(preparedRecord, { payload: encryption.encryptPayload(data) });
}

/** Adds a `payload` that is encrypted when it is first read. `json` retains less memory than the parsed record. */
function addDeferredPayload(
  encryption: EncryptionService,
  record: Omit<PreparedRecord, 'payload'>,
  json: string,
): PreparedRecord {
  let payload: PreparedRecord['payload'] | undefined;
  return {
    ...record,
    get payload() {
      return (payload ??= encryption.encryptPayload(JSON.parse(json)));
    },
  };
}

/**
 * Hashes and encrypts `page` outside its transaction, so that this overlaps with writing the previous pages. A record
 * for which `isProbableDuplicate` is true is encrypted only if its `payload` is read.
 */
export async function prepareRecords(
  encryption: EncryptionService,
  resource: Resource,
  page: RecordPage,
  isProbableDuplicate: (timestamps: RecordTimestamps) => boolean = () => false,
): Promise<PreparedPage> {
  const records: PreparedPage['records'] = [];
  for (const record of page.records) {
    records.push(
      'fault' in record
        ? record
        : prepareRecord(encryption, resource, record, isProbableDuplicate(record.timestamps)),
    );
    if (records.length % RECORDS_PER_TICK === 0) await letOthersRun();
  }
  return { records, withheld: page.withheld, readThrough: page.readThrough };
}

/** Merges consecutive `pages` into one. */
export const mergePages = (pages: PreparedPage[]): PreparedPage => ({
  records: pages.flatMap(({ records }) => records),
  withheld: pages.findLast(({ records }) => records.length > 0)?.withheld,
  readThrough: pages.findLast(({ readThrough }) => readThrough)?.readThrough,
});

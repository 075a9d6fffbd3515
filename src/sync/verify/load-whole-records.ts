// A verification reads partial records, and whole ones only to explain a difference.
import { addMilliseconds, maxDate, minDate, SECOND } from '../../platform/time.ts';
import { isPagingCheaper } from '../../shopify/page-size.ts';
import type { PartialRecord, PartialResource } from '../../shopify/partial-records.ts';
import type { FetchedRecord, MappedRecord, Reader, RecordPage } from '../../shopify/reader.ts';

const isWholeRecord = (record: PartialRecord): record is MappedRecord => 'mapping' in record;

/** Reads `selected` by id, or by time range if that costs less, as it does if a filter excludes most orders. */
function readSelectedRecords(
  reader: Reader,
  resource: PartialResource,
  batch: PartialRecord[],
  selected: PartialRecord[],
): AsyncIterable<RecordPage> {
  const times = selected.map(({ timestamps }) => timestamps.createdAt);
  const [from, last] = [times.reduce(minDate), times.reduce(maxDate)];
  const rangeSize = batch.filter(
    ({ timestamps: { createdAt } }) => createdAt >= from && createdAt <= last,
  ).length;
  // A batch has all orders of its range, but only the unsubscribed customers.
  return resource === 'orders' && isPagingCheaper(selected.length, rangeSize)
    ? reader.readRecords(resource, { field: 'createdAt', from, to: addMilliseconds(last, SECOND) })
    : reader.fetchRecords(
        resource,
        selected.map(({ id }) => id),
      );
}

/** Returns the whole record of each of `selected`, a subset of `batch`, by id. Omits deleted records. */
export async function loadWholeRecords(
  reader: Reader,
  resource: PartialResource,
  batch: PartialRecord[],
  selected: PartialRecord[],
): Promise<Map<string, FetchedRecord>> {
  const recordsById = new Map<string, FetchedRecord>(
    selected.filter(isWholeRecord).map((record) => [record.id, record]),
  );
  const partialRecords = selected.filter(({ id }) => !recordsById.has(id));
  if (partialRecords.length === 0) return recordsById;
  const partialIds = new Set(partialRecords.map(({ id }) => id));
  for await (const page of readSelectedRecords(reader, resource, batch, partialRecords))
    for (const record of page.records) if (partialIds.has(record.id)) recordsById.set(record.id, record);
  return recordsById;
}

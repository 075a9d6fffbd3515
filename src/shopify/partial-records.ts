// The fields that a verification compares. They cost a fraction of a whole record, which has lines and addresses.
import type { InvalidRecord, ListedRecord, RecordPage, RecordTimestamps } from './reader.ts';
import type { Channel, CustomerData, OrderData, RecordData } from './records.ts';

type CommonField = 'id' | 'createdAt' | 'updatedAt';

export type OrderAmounts = Pick<
  OrderData,
  | CommonField
  | 'name'
  | 'test'
  | 'processedAt'
  | 'cancelledAt'
  | 'financialStatus'
  | 'currency'
  | 'totalPrice'
  | 'currentTotalPrice'
  | 'refunds'
>;

export type CustomerConsent = Pick<
  CustomerData,
  CommonField | 'email' | 'phone' | `${Channel}Marketing` | `${Channel}MarketingUpdatedAt`
>;

export type PartialResource = 'orders' | 'customers';

/** A `MappedRecord` is assignable to this type. */
export interface PartialRecord extends ListedRecord {
  timestamps: RecordTimestamps;
  data: OrderAmounts | CustomerConsent | RecordData;
}

export interface PartialPage extends Pick<RecordPage, 'readThrough'> {
  records: (PartialRecord | InvalidRecord)[];
}

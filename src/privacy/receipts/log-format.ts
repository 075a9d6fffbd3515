// The text form of a buyer's receipt in the log, from which `privacy erase-again` recovers a lost receipt file.
import type { Database } from '../../platform/database/prisma.ts';
import type { Erasure } from '../erase-buyer.ts';

export interface LoggedReceipt extends Erasure {
  domain: string;
}

/** Requires the closing parenthesis, so that a truncated receipt does not match. */
const RECEIPT_PATTERN = /erasure\(([a-z0-9.-]+) (\d{13}) ((?:[0-9a-f]{16})+)\)/g;
const KEY_PATTERN = /.{16}/g;

export function formatReceipt({ domain, erasedAt, keys }: LoggedReceipt): string {
  const digits = keys.map((key) => BigInt.asUintN(64, key).toString(16).padStart(16, '0'));
  return `erasure(${domain} ${erasedAt.getTime()} ${digits.join('')})`;
}

/** Returns the receipts in `text`, such as a log line, and the number of malformed ones. */
export function findReceipts(text: string): { receipts: LoggedReceipt[]; damaged: number } {
  const receipts = [...text.matchAll(RECEIPT_PATTERN)].map(([, domain = '', time, digits = '']) => ({
    domain,
    erasedAt: new Date(Number(time)),
    keys: [...digits.matchAll(KEY_PATTERN)].map(([key]) => BigInt.asIntN(64, BigInt(`0x${key}`))),
  }));
  return { receipts, damaged: text.split('erasure(').length - 1 - receipts.length };
}

/** Returns the receipts of all erasures recorded in the database, oldest first. */
export async function listReceipts(db: Database): Promise<LoggedReceipt[]> {
  return db.$queryRaw`
    SELECT domain, redacted_at AS "erasedAt", array_agg(lookup_key ORDER BY lookup_key) AS keys
    FROM redactions JOIN shops ON shops.id = shop_id GROUP BY domain, redacted_at ORDER BY redacted_at, domain`;
}

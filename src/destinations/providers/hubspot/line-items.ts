// Line items have no key property, because a free account may be unable to create one. Each is created together with
// its association, and is found again among the purchase's associated line items by its name and SKU.
import { hash } from 'node:crypto';
import type { TrackedPurchase } from '../crm/purchases.ts';
import { listLineItemIds } from './associations.ts';
import type { Api } from './contacts.ts';
import type { CrmObject, Write } from './objects.ts';
import { AMOUNT_PROPERTY_NAMES, LINE_PROPERTY_NAMES, type Properties } from './properties.ts';

/** HubSpot's ids of the association types from a line item to each purchase type. */
const ASSOCIATION_TYPE_IDS = { orders: 514, carts: 591 };

export interface LineOwner {
  purchase: TrackedPurchase;
  /** The id of the order or cart. */
  id: string;
  /** True if this batch created it, so it has no line items. */
  isNew: boolean;
  /** True if another integration created it. Its line items then take precedence over `lines`. */
  isAdopted: boolean;
  isReplay: boolean;
  lines: Write[];
}

const computeDigest = (value: unknown): string =>
  hash('sha256', JSON.stringify(value), 'base64url').slice(0, 12);

const computeLineKey = ({ properties }: Write | CrmObject): string =>
  computeDigest([properties.name ?? '', properties.hs_sku ?? '']);

/** Returns the value of the purchase state's `lines` after `lines` were written. */
export const buildLinesState = (lines: Write[]): NonNullable<TrackedPurchase['lines']> => ({
  keys: lines.map(computeLineKey),
  digest: computeDigest(lines.map(({ properties }) => properties)),
});

const isUnchanged = ({ purchase, id, isReplay, lines }: LineOwner): boolean =>
  !isReplay && purchase.remoteId === id && purchase.lines?.digest === buildLinesState(lines).digest;

function hasChanges(existing: CrmObject, properties: Properties): boolean {
  return Object.entries(properties).some(([name, value]) => {
    const existingValue = existing.properties[name] ?? '';
    const isNumeric = AMOUNT_PROPERTY_NAMES.includes(name) && value !== '' && existingValue !== '';
    return isNumeric ? Number(existingValue) !== Number(value) : existingValue !== value;
  });
}

/** Returns true if Tidemark created `line`. Version 0.2.0 stored line item ids in `parts`, after the contact id. */
const isOwnLine = ({ purchase, id }: LineOwner, line: CrmObject): boolean =>
  purchase.remoteId === id &&
  (purchase.parts.includes(line.id, 1) || (purchase.lines?.keys.includes(computeLineKey(line)) ?? false));

/**
 * Creates, updates and archives line items so that each of `owners` has its `lines`. Returns the owners that were
 * left unchanged, because their line items are another integration's or cannot be listed.
 */
export async function syncLineItems(
  { client, objects }: Api,
  type: keyof typeof ASSOCIATION_TYPE_IDS,
  owners: LineOwner[],
): Promise<Set<LineOwner>> {
  const changedOwners = owners.filter((owner) => !isUnchanged(owner));
  const idsByOwner = await listLineItemIds(
    client,
    type,
    changedOwners.flatMap(({ id, isNew }) => (isNew ? [] : id)),
  );
  const found = await objects.readObjects(
    'line_items',
    [...idsByOwner.values()].flatMap((ids) => ids ?? []),
    LINE_PROPERTY_NAMES,
  );
  const linesById = new Map(found.map((line) => [line.id, line]));

  const creations: Write[] = [];
  const updates: Write[] = [];
  const staleIds: string[] = [];
  const skippedOwners = new Set<LineOwner>();
  for (const owner of changedOwners) {
    const existingLines = (idsByOwner.get(owner.id) ?? []).flatMap((id) => linesById.get(id) ?? []);
    const mayHaveUnlistedLines =
      idsByOwner.get(owner.id) === null && (owner.isAdopted || owner.purchase.remoteId === owner.id);
    if (mayHaveUnlistedLines || (owner.isAdopted && !existingLines.every((line) => isOwnLine(owner, line)))) {
      skippedOwners.add(owner);
      continue;
    }
    const unmatchedLines = Map.groupBy(existingLines, computeLineKey);
    for (const line of owner.lines) {
      const existing = unmatchedLines.get(computeLineKey(line))?.shift();
      if (!existing) {
        const types = [
          { associationCategory: 'HUBSPOT_DEFINED', associationTypeId: ASSOCIATION_TYPE_IDS[type] },
        ];
        creations.push(Object.assign(line, { associations: [{ to: { id: owner.id }, types }] }));
      } else if (hasChanges(existing, line.properties))
        updates.push(Object.assign(line, { target: existing.id }));
    }
    for (const line of [...unmatchedLines.values()].flat())
      if (isOwnLine(owner, line)) staleIds.push(line.id);
  }
  await objects.writeObjects('line_items', 'create', creations);
  await objects.writeObjects('line_items', 'update', updates);
  await objects.archiveObjects('line_items', staleIds);
  return skippedOwners;
}

import { z } from 'zod';
import { MINUTE } from '../../platform/time.ts';
import { IDS_PER_PAGE_COST } from '../page-size.ts';

// Selecting `image` and `product` on each line adds about a third to the cost of a page. Both follow from the line's
// variant, so while variants repeat, a page selects only the variant's id.

const MAX_VARIANT_COUNT = 10_000;
/** Bounds how stale an image or a product URL can be during a long backfill. */
const MAX_AGE_MS = 10 * MINUTE;
/** Above this number of lookups for a page, selecting the fields on each line costs less. */
const MAX_EXPECTED_LOOKUP_COUNT = 4;

type RecordNode = Record<string, unknown>;

interface Line {
  id?: unknown;
  variant?: { id?: unknown } | null;
  image?: unknown;
  product?: unknown;
}

type ProductFields = Pick<Line, 'image' | 'product'>;

// `z.custom` returns its input, so `fillLines` can update the lines in place.
const linesSchema = z.object({
  nodes: z.array(z.custom<Line>((value) => typeof value === 'object' && value !== null)),
});

const getLines = (node: RecordNode): Line[] => linesSchema.safeParse(node.lineItems).data?.nodes ?? [];

/** The `image` and `product` of each variant that one run has read. */
export class ProductCache {
  readonly #fieldsByVariantId = new Map<unknown, ProductFields>();
  #clearedAtMs = performance.now();
  /** True if the next page is expected to need few lookups, so it should omit the cached fields. */
  isWarm = false;

  /** Stores the fields of a page that selected them on each line. */
  addPage(nodes: RecordNode[]): void {
    this.#clearIfExpired();
    // The first half fills the cache, and the second half predicts the next page.
    const halfCount = Math.ceil(nodes.length / 2);
    this.#addLines(nodes.slice(0, halfCount).flatMap(getLines));
    const secondHalf = nodes.slice(halfCount);
    this.isWarm = 2 * this.#selectLookupIds(secondHalf).length <= MAX_EXPECTED_LOOKUP_COUNT;
    this.#addLines(secondHalf.flatMap(getLines));
  }

  /**
   * Adds the fields to the lines of a page that omitted them. `fetchLines` returns the lines of the given records with
   * those fields. Returns false if the page must be read again with the fields selected.
   */
  async fillLines(
    nodes: RecordNode[],
    fetchLines: (globalIds: string[]) => Promise<RecordNode[]>,
  ): Promise<boolean> {
    this.#clearIfExpired();
    const lookupIds = this.#selectLookupIds(nodes);
    this.isWarm = lookupIds.length <= MAX_EXPECTED_LOOKUP_COUNT;
    if (lookupIds.length > IDS_PER_PAGE_COST) return false;
    const fetchedLines = lookupIds.length > 0 ? (await fetchLines(lookupIds)).flatMap(getLines) : [];
    this.#addLines(fetchedLines);
    const fetchedLinesById = new Map(fetchedLines.map((line) => [line.id, line]));
    for (const line of nodes.flatMap(getLines)) {
      const fields = this.#fieldsByVariantId.get(line.variant?.id) ?? fetchedLinesById.get(line.id);
      if (!fields) return false;
      line.image = fields.image;
      line.product = fields.product;
    }
    return true;
  }

  /** Returns one record for each unknown variant, and each record with a line whose variant is null. */
  #selectLookupIds(nodes: RecordNode[]): string[] {
    const coveredIds = new Set<unknown>();
    // A line whose variant was deleted can still have a product.
    const needsLookup = ({ variant }: Line): boolean =>
      !variant?.id || !(this.#fieldsByVariantId.has(variant.id) || coveredIds.has(variant.id));
    return nodes.flatMap((node) => {
      const lines = getLines(node);
      if (!lines.some(needsLookup)) return [];
      for (const { variant } of lines) coveredIds.add(variant?.id);
      return String(node.id);
    });
  }

  #addLines(lines: Line[]): void {
    for (const { variant, image, product } of lines)
      if (variant?.id && product) this.#fieldsByVariantId.set(variant.id, { image, product });
  }

  #clearIfExpired(): void {
    const isExpired = performance.now() - this.#clearedAtMs > MAX_AGE_MS;
    if (!isExpired && this.#fieldsByVariantId.size <= MAX_VARIANT_COUNT) return;
    this.#fieldsByVariantId.clear();
    this.#clearedAtMs = performance.now();
  }
}

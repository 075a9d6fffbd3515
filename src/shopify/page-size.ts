export const MAX_PAGE_SIZE = 250;

/**
 * An adaptive page size: divided by 4 on overload, and doubled after a number of successes that doubles with each
 * overload.
 */
export class PageSize {
  value = MAX_PAGE_SIZE;
  #successesPerIncrease = 4;
  #successCount = 0;
  #isShrinking = false;

  /** Reduces `value`. Returns false if it is already 1. */
  reduceSize(): boolean {
    if (this.value === 1) return false;
    this.value = Math.max(1, Math.floor(this.value / 4));
    if (!this.#isShrinking) this.#successesPerIncrease *= 2;
    this.#isShrinking = true;
    this.#successCount = 0;
    return true;
  }

  recordSuccess(): void {
    this.#isShrinking = false;
    if (++this.#successCount % this.#successesPerIncrease === 0)
      this.value = Math.min(MAX_PAGE_SIZE, this.value * 2);
  }

  /** Resets `value` after a failure at size 1: the size was not the cause, so the next request uses the maximum. */
  recordFailure(): void {
    if (this.value === 1) this.value = MAX_PAGE_SIZE;
  }
}

/** On GraphQL, a full page costs about as many points as this number of records fetched by id. */
export const IDS_PER_PAGE_COST = 11;

/** Returns true if reading `rangeSize` records in pages costs fewer points than fetching `idCount` of them by id. */
export const isPagingCheaper = (idCount: number, rangeSize: number): boolean =>
  idCount > IDS_PER_PAGE_COST * Math.ceil(rangeSize / MAX_PAGE_SIZE);

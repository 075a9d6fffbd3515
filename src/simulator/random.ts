/** A seeded PRNG (a Weyl sequence through a 32-bit mixer), cheap enough to instantiate per record. */
export class Random {
  #state: number;

  constructor(seed: number) {
    this.#state = mixBits(seed);
  }

  /** Returns a number in the range [0, 1). */
  fraction(): number {
    this.#state = (this.#state + 0x9e3779b9) | 0;
    return (mixBits(this.#state) >>> 0) / 2 ** 32;
  }

  /** Returns an integer from `min` to `max`, inclusive. */
  between(min: number, max: number): number {
    return min + Math.floor(this.fraction() * (max - min + 1));
  }

  chance(probability: number): boolean {
    return this.fraction() < probability;
  }

  pick<Item>(items: readonly Item[]): Item {
    const item = items[this.between(0, items.length - 1)];
    if (item === undefined)
      throw new RangeError(`items must be a non-empty array of defined values, got length ${items.length}.`);
    return item;
  }
}

function mixBits(value: number): number {
  let bits = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
  return bits ^ (bits >>> 16);
}

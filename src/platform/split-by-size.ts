/** Splits `items`, in order, into chunks of `size`. The last chunk may be shorter. */
export function splitIntoChunks<Item>(items: Item[], size: number): Item[][] {
  return Array.from({ length: Math.ceil(items.length / size) }, (_, index) =>
    items.slice(index * size, (index + 1) * size),
  );
}

/** Splits `items`, in order, into groups within `limits`. An item larger than `limits.size` forms its own group. */
export function splitBySize<Item>(
  items: Item[],
  limits: { items: number; size: number },
  getSize: (item: Item) => number,
): Item[][] {
  const groups: Item[][] = [];
  let total = 0;
  for (const item of items) {
    const size = getSize(item);
    const currentGroup = groups.at(-1);
    total += size;
    if (currentGroup && currentGroup.length < limits.items && total <= limits.size) {
      currentGroup.push(item);
    } else {
      groups.push([item]);
      total = size;
    }
  }
  return groups;
}

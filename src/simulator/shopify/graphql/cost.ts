import type { PlannedField } from './plan.ts';

const CONNECTION_COST = 2;

/** Returns the maximum cost of `fields`, which must be available in the bucket before the query runs. */
export function computeRequestedCost(fields: PlannedField[]): number {
  return sumCosts(fields, (field) => {
    if (isFree(field)) return 0;
    const childCost = Math.max(...listSelectionSets(field).map(computeRequestedCost));
    if (isConnection(field))
      return CONNECTION_COST + computePageFactor(Number(field.args.first ?? 0)) * childCost;
    const count = Array.isArray(field.args.ids) ? field.args.ids.length : 1;
    return count * (getBaseCost(field) + childCost);
  });
}

/** Returns the cost of `fields` for the returned `data`. A page is charged by its most expensive node. */
export function computeActualCost(fields: PlannedField[], data: unknown): number {
  return sumCosts(fields, (field) => {
    if (isFree(field)) return 0;
    const value = (data as Record<string, unknown> | null)?.[field.key];
    const costs = [value ?? []].flat().map((item: unknown) => {
      if (item === null) return 0;
      return (
        getBaseCost(field) +
        Math.max(...listSelectionSets(field).map((childFields) => computeActualCost(childFields, item)))
      );
    });
    if (Array.isArray(field.args.ids)) return sumCosts(costs, (cost) => cost);
    const isPage = /Connection\.(nodes|edges)$/.test(field.coordinate);
    return Math.max(0, ...costs) * (isPage ? computePageFactor(costs.length) : 1);
  });
}

function computePageFactor(size: number): number {
  return Math.floor(2 * Math.log(Math.max(2, size)));
}

function getBaseCost(field: PlannedField): number {
  if (isConnection(field)) return CONNECTION_COST;
  return field.typeName.endsWith('Edge') ? 0 : 1;
}

function isConnection(field: PlannedField): boolean {
  return field.typeName.endsWith('Connection');
}

function isFree({ selections, typeName }: PlannedField): boolean {
  return !selections || typeName === 'MoneyBag' || typeName === 'PageInfo';
}

function listSelectionSets(field: PlannedField): PlannedField[][] {
  return [...(field.selections?.values() ?? [])];
}

function sumCosts<Item>(items: Item[], getCost: (item: Item) => number): number {
  return items.reduce((total, item) => total + getCost(item), 0);
}

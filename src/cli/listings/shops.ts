import type { z } from 'zod';
import type { App } from '../../app.ts';
import { type FleetShopView, listShops, shopFilter } from '../../fleet/list-shops.ts';
import { parseInput } from '../../platform/parse-input.ts';
import { fetchAllPages } from './fetch-all-pages.ts';

export const listAllShops = (app: App, filter: z.input<typeof shopFilter> = {}): Promise<FleetShopView[]> =>
  fetchAllPages((page) => listShops(app, parseInput(shopFilter, { ...filter, ...page })));

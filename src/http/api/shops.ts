import { z } from 'zod';
import { fleetShopView, getFleetShop, listShops, shopFilter } from '../../fleet/list-shops.ts';
import { removeClient } from '../../install/removal/remove-client.ts';
import { getRemovalPlan, removalPlan } from '../../install/removal/removal-plan.ts';
import { createListSchema } from '../../platform/config/setting-formats.ts';
import { createPageSchema } from '../../platform/paging.ts';
import { removeShop } from '../../privacy/remove-shop.ts';
import {
  chosenDestination,
  namedDestination,
  newShopWithDestination,
  saveShopWithDestination,
} from '../../shops/destination-choice.ts';
import { assertShopInScope } from '../../shops/find-shop.ts';
import { shopChanges } from '../../shops/settings.ts';
import {
  resolvedShop,
  shopName,
  searchShops,
  findUnknownShops,
  resolveListedDomain,
  resolveShopDomain,
} from '../../shops/shop-names.ts';
import { updateShop } from '../../shops/update-shop.ts';
import { createInstallationError } from './route-scope.ts';
import { type Route, defineRoute } from './route.ts';
import { domainParam } from './shop-parameter.ts';

const addedShop = fleetShopView
  .extend({
    destination: chosenDestination.nullable().describe('Null if the request specified no destination'),
    allShopsDestinations: z
      .array(namedDestination)
      .describe('The destinations that match all shops, including this one'),
  })
  .meta({ id: 'AddedShop' });

export const shopRoutes: Route[] = [
  defineRoute({
    method: 'post',
    path: '/shops',
    scope: 'installation',
    summary: 'Add a shop after verifying its credentials with Shopify',
    status: 201,
    audit: 'shop.added',
    body: newShopWithDestination,
    response: addedShop,
    async handle({ app, body, principal }) {
      const allShopsDestinations = await app.destinations.listAllShopsDestinations();
      const { shop, destination } = await saveShopWithDestination(app, body, {
        exists: false,
        actor: principal.name,
      });
      return { ...(await getFleetShop(app, shop.domain)), destination, allShopsDestinations };
    },
  }),
  defineRoute({
    method: 'get',
    path: '/shops',
    scope: 'filtered',
    summary: 'List shops',
    query: shopFilter,
    response: createPageSchema(fleetShopView),
    handle: ({ app, shops, query }) => listShops(app, query, shops),
  }),
  defineRoute({
    method: 'get',
    path: '/shops/:domain',
    scope: 'shop',
    summary: 'Read a shop',
    params: domainParam,
    response: fleetShopView,
    handle: ({ app, shops, params }) => getFleetShop(app, params.domain, shops),
  }),
  defineRoute({
    method: 'patch',
    path: '/shops/:domain',
    scope: 'shop',
    summary: "Update a shop's settings or credentials",
    audit: 'shop.updated',
    params: domainParam,
    body: shopChanges,
    readCurrent: ({ app, shops, params }) => getFleetShop(app, params.domain, shops),
    response: fleetShopView,
    handle: async ({ app, shops, params, body }) =>
      getFleetShop(app, (await updateShop(app, params.domain, body)).domain, shops),
  }),
  defineRoute({
    method: 'delete',
    path: '/shops/:domain',
    scope: 'shop',
    summary: 'Delete a shop and all its stored data',
    audit: 'shop.removed',
    params: domainParam,
    query: z.strictObject({
      cascade: z
        .stringbool()
        .optional()
        .describe(
          'Also removes the destinations, apps, channels, keys and invitations that served only this shop',
        ),
    }),
    handle({ app, shops, params, query, principal }) {
      if (!query.cascade) return removeShop(app, params.domain);
      // A cascade changes apps, other keys and shared destinations, which a scoped key cannot access.
      if (shops) throw createInstallationError();
      return removeClient(app, params.domain, principal.name);
    },
  }),
  defineRoute({
    method: 'get',
    path: '/shops/:domain/removal',
    scope: 'shop',
    summary: 'List what deleting a shop with `cascade` removes',
    params: domainParam,
    response: removalPlan,
    handle: ({ app, shops, params }) =>
      getRemovalPlan(app, params.domain, { includeDependents: shops === null }),
  }),
];

export const shopNameRoutes: Route[] = [
  defineRoute({
    method: 'get',
    path: '/shop-names',
    scope: 'filtered',
    summary: 'Search shops by a substring of the name or domain, best match first',
    query: z.strictObject({ search: z.string().trim().max(255).default('') }),
    response: z.object({ data: z.array(shopName) }),
    handle: async ({ app, shops, query }) => ({
      data: (await searchShops(app.db, query.search, shops)).map(({ domain, name }) => ({ domain, name })),
    }),
  }),
  defineRoute({
    method: 'get',
    path: '/shop-names/resolve',
    scope: 'filtered',
    summary: "Resolve a shop's name or domain as the command line does",
    query: z.strictObject({
      shop: z.string().trim().min(1).max(2048),
      listed: z
        .stringbool()
        .optional()
        .describe('For an item of a list, which may name a shop that is not added yet'),
    }),
    response: resolvedShop,
    async handle({ app: { db }, shops, query: { shop, listed } }) {
      const domain = await (listed
        ? resolveListedDomain(db, shop, shops)
        : resolveShopDomain(db, shop, { scope: shops }));
      assertShopInScope(shops, domain);
      return { domain, name: (await db.shop.findUnique({ where: { domain } }))?.name ?? null };
    },
  }),
  defineRoute({
    method: 'get',
    path: '/shop-names/unknown',
    scope: 'filtered',
    summary: 'List the entries of `domains` that match no shop',
    query: z.strictObject({
      domains: createListSchema(z.string()).optional().describe('A comma-separated list of domains'),
    }),
    response: z.object({ data: z.array(z.string()) }),
    handle: async ({ app, shops, query }) => ({
      data: await findUnknownShops(app.db, query.domains ?? [], shops),
    }),
  }),
];

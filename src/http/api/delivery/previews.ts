import { z } from 'zod';
import { createSampleEvent } from '../../../destinations/sample-event.ts';
import { choicesView, listChoices } from '../../../destinations/transforms/choices.ts';
import { previewEvent, previewInput, previewView } from '../../../destinations/transforms/preview.ts';
import { RECORD_EVENT_TYPES } from '../../../events/event.ts';
import { getEvent, getMerchantEvent } from '../../../events/find-events.ts';
import { idParam, type Principal, type Route, defineRoute } from '../route.ts';
import { explainOmissions, omissionsView } from '../../../destinations/explain-omissions.ts';

const getMerchantShopId = (principal: Principal): number | undefined =>
  principal.kind === 'merchant' ? principal.shopId : undefined;

/** Returns the preview routes for `access`. Merchant routes are restricted to the events of the merchant's shop. */
export function createPreviewRoutes(access: 'operator' | 'merchant'): Route[] {
  const prefix = access === 'merchant' ? '/merchant' : '';
  return [
    defineRoute({
      method: 'get',
      path: `${prefix}/event-fields`,
      scope: 'static',
      summary: 'List the field paths for filters, templates and extra fields, and the preset filters',
      access,
      response: choicesView,
      handle: listChoices,
    }),
    defineRoute({
      method: 'post',
      path: `${prefix}/events/:id/preview`,
      scope: 'event',
      summary: 'Preview a filter, template or extra fields on a stored event',
      access,
      audit: 'event.viewed',
      params: idParam,
      body: previewInput,
      response: previewView,
      async handle({ app, principal, shops, params: { id }, body }) {
        const eventPromise =
          principal.kind === 'merchant' ? getMerchantEvent(app, id, principal.shopId) : getEvent(app, id);
        return previewEvent(app, await eventPromise, body, {
          ownerShopId: getMerchantShopId(principal),
          shops,
        });
      },
    }),
    defineRoute({
      method: 'post',
      path: `${prefix}/sample-event/preview`,
      scope: 'static',
      summary: 'Preview a filter, template or extra fields on a sample event',
      access,
      query: z.strictObject({ type: z.enum(RECORD_EVENT_TYPES).default('order.created') }),
      body: previewInput,
      response: previewView,
      handle: ({ app, principal, shops, query, body }) =>
        previewEvent(app, createSampleEvent(query.type, app.clock.now()), body, {
          ownerShopId: getMerchantShopId(principal),
          shops,
        }),
    }),
    defineRoute({
      method: 'get',
      path: `${prefix}/events/:id/omissions`,
      scope: 'event',
      summary: 'List why destinations have no delivery of an event',
      access,
      params: idParam,
      response: omissionsView,
      handle: ({ app, principal, shops, params }) =>
        explainOmissions(app.db, params.id, { merchantShopId: getMerchantShopId(principal), shops }),
    }),
  ];
}

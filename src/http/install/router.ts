import { type Request, type Response, Router } from 'express';
import type { App } from '../../app.ts';
import { assertAppConfigured } from '../../install/choose-app.ts';
import { CALLBACK_PATH } from '../../shopify/authorization-code.ts';
import { redirectToConsentPage, handleConsentCallback } from './consent.ts';
import { serveMerchantPage } from './merchant-page.ts';
import { createErrorPageHandler } from './error-pages.ts';
import { createWebhookRouter } from './webhooks.ts';

const PAGE_HANDLERS = {
  '/auth': redirectToConsentPage,
  [CALLBACK_PATH]: handleConsentCallback,
  '/app': serveMerchantPage,
};

/** Returns the router for the non-API endpoints that Shopify and merchants' browsers request. */
export function createInstallRouter(app: App): Router {
  const router = Router().use(createWebhookRouter(app));
  for (const [path, servePage] of Object.entries(PAGE_HANDLERS)) {
    const serveUncachedPage = async (req: Request, res: Response): Promise<void> => {
      res.set('cache-control', 'no-store');
      await assertAppConfigured(app);
      await servePage(app, req, res);
    };
    router.get(path, serveUncachedPage, createErrorPageHandler(app));
  }
  return router;
}

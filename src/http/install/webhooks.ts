import express, { Router } from 'express';
import type { App } from '../../app.ts';
import { receiveWebhook } from '../../install/webhooks/receive.ts';
import { verifyWebhook } from '../../install/webhooks/verify.ts';
import { HttpProblem } from '../problem.ts';

const MAX_BODY_BYTES = 5 * 1024 * 1024;

const INVALID_SIGNATURE_MESSAGE =
  "X-Shopify-Hmac-Sha256 does not match the request body for any secret of this shop's app: that of a stored app " +
  "or of SHOPIFY_API_KEY, or the shop's clientSecret or webhookSecret.";

export const createWebhookRouter = (app: App): Router =>
  Router().post(
    '/webhooks',
    express.raw({ type: () => true, limit: MAX_BODY_BYTES, inflate: false }),
    async (req, res) => {
      const body = Buffer.isBuffer(req.body) ? req.body.toString() : '';
      const sender = await verifyWebhook(app, req, body);
      if (!sender) throw new HttpProblem(401, INVALID_SIGNATURE_MESSAGE);
      await receiveWebhook(app, sender, req.headers, body);
      res.status(200).end();
    },
  );

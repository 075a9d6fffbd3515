import type { ErrorRequestHandler } from 'express';
import type { App } from '../../app.ts';
import { InstallRejectedError, type InstallRejectionReason } from '../../install/install-rejected-error.ts';
import { isDatabaseOutage } from '../../platform/database/outage.ts';
import { ConflictError, InputError } from '../../platform/errors.ts';
import { ShopifyError } from '../../shopify/errors.ts';
import { findRestartUrl } from './consent.ts';
import { isEmbedded, getRawQuery, parseShopParameter } from './page-query.ts';
import { escapeHtml, renderPlainPage, sendPage } from './pages.ts';

interface ErrorPage {
  status: number;
  title: string;
  text: string;
  /** Set if restarting the install cannot succeed. */
  isFinal?: true;
}

const REJECTION_PAGES: Record<InstallRejectionReason, ErrorPage> = {
  not_configured: {
    status: 404,
    title: 'Installing is not set up',
    text: 'This Tidemark has no Shopify app. Its operator has to add one, or set SHOPIFY_API_KEY and SHOPIFY_API_SECRET.',
    isFinal: true,
  },
  unknown_app: {
    status: 404,
    title: 'This link names no app',
    text: 'The app may have been removed, or the link cut short. Ask the operator for a new link.',
    isFinal: true,
  },
  not_served: {
    status: 403,
    title: 'This app is not for this shop',
    text: 'Its operator has not set it up for this shop. Ask them for the right link. Nothing was stored.',
    isFinal: true,
  },
  bad_shop: {
    status: 400,
    title: 'That is not a Shopify shop',
    text: 'The link names no shop that could exist. Start again, and Shopify will ask which of your shops you mean.',
  },
  bad_signature: {
    status: 400,
    title: 'This link could not be verified',
    text: "Its signature is not Shopify's, or it has expired. Nothing was stored.",
  },
  stale_state: {
    status: 400,
    title: 'This install has expired or was already used',
    text: 'An install works once, within 15 minutes, and in the browser where it began, which must accept cookies. Nothing was stored.',
  },
  other_shop: {
    status: 400,
    title: 'The shops do not match',
    text: 'Shopify returned a different shop than the one requested. Nothing was stored.',
  },
  declined: {
    status: 403,
    title: 'The install was declined',
    text: 'Tidemark was given no access to the shop. Nothing was stored.',
  },
  missing_scope: {
    status: 403,
    title: 'A permission is missing',
    text: 'Tidemark needs the scopes read_orders and read_customers, and Shopify did not grant both. Nothing was stored.',
  },
  not_invited: {
    status: 403,
    title: 'This shop needs an invitation',
    text: 'Only invited shops can install this app. Ask its operator for an invitation link.',
    isFinal: true,
  },
  removed: {
    status: 403,
    title: 'This shop was removed',
    text: 'Its operator removed it from Tidemark. To connect it again, ask them for a new invitation link.',
    isFinal: true,
  },
  already_connected: {
    status: 403,
    title: 'This shop is already connected',
    text: 'Its operator connected it with other credentials, which stay in use. To replace them with this app, ask for an invitation link.',
    isFinal: true,
  },
  bad_invitation: {
    status: 403,
    title: 'This invitation is not valid',
    text: 'It has been used, has expired or was revoked. Ask the operator for a new one.',
    isFinal: true,
  },
  invitation_for_other_shop: {
    status: 403,
    title: 'This invitation is for another shop',
    text: 'Open the link exactly as you got it, or ask the operator for a new one.',
    isFinal: true,
  },
  invitation_for_other_app: {
    status: 403,
    title: 'This invitation is for another app',
    text: 'Open the link exactly as you got it, or ask the operator for a new one.',
    isFinal: true,
  },
};

function getErrorPage(error: unknown): ErrorPage | null {
  const buildFailurePage = (status: number, cause: string): ErrorPage => ({
    status,
    title: 'The install did not finish',
    text: `${cause.replace(/\.$/, '')}. Nothing was stored.`,
  });
  if (error instanceof InstallRejectedError) return REJECTION_PAGES[error.reason];
  if (error instanceof ShopifyError)
    return buildFailurePage(error.code === 'unauthorized' ? 400 : 502, error.message);
  if (error instanceof InputError || error instanceof ConflictError)
    return buildFailurePage(400, error.message);
  return isDatabaseOutage(error) ? buildFailurePage(503, 'Tidemark cannot reach its database') : null;
}

const UNEXPECTED_ERROR_PAGE: ErrorPage = {
  status: 500,
  title: 'Something went wrong',
  text: "Tidemark's log has the details for its operator.",
};

const renderRestartLink = (url: string | null): string =>
  url === null
    ? '<p>To start again, open the install link that you were sent.</p>'
    : `<p><a href="${escapeHtml(url)}" target="_top">Start again</a></p>`;

/** Returns an error handler that responds with an HTML page for merchants instead of an RFC 9457 problem. */
export const createErrorPageHandler =
  (app: App): ErrorRequestHandler =>
  (error: unknown, req, res, _next) => {
    const errorPage = getErrorPage(error);
    if (!errorPage)
      app.log.error({ err: error, path: req.path }, 'install request failed with an unexpected error');
    const { status, title, text, isFinal } = errorPage ?? UNEXPECTED_ERROR_PAGE;
    const query = getRawQuery(req);
    const link = isFinal ? '' : renderRestartLink(findRestartUrl(app, req));
    sendPage(
      res,
      status,
      renderPlainPage(title, text, link),
      isEmbedded(query) ? parseShopParameter(query) : null,
    );
  };

import { z } from 'zod';
import type { ShopifyApp } from '../../credentials/apps.ts';
import type { Config } from '../../platform/config/config.ts';
import { API_VERSION } from '../../shopify/api-version.ts';
import { CALLBACK_PATH } from '../../shopify/authorization-code.ts';
import { getRequestedScopes } from '../../shopify/library.ts';
import { MERGE_SCOPE } from '../../shopify/scopes.ts';
import { MERGE_TOPIC } from '../../shopify/subscriptions.ts';
import { TOPICS } from '../webhooks/topics.ts';

const MAX_APP_NAME_LENGTH = 30;
const PRIVACY_TOPICS = ['customers/data_request', 'customers/redact', 'shop/redact'];

export const appSetup = z
  .object({
    appUrl: z.string(),
    redirectUrl: z.string(),
    scopes: z.string().describe("Comma-separated, in the format of Shopify's dashboard"),
    webhookApiVersion: z.string(),
    toml: z.string().describe("The app's shopify.app.toml: the values above, and its webhooks"),
    warning: z.string().nullable().describe('The reason why Shopify would reject these values, or null'),
  })
  .meta({ id: 'AppSetup' });

export type AppSetup = z.infer<typeof appSetup>;

/** Quotes `text` for TOML. A JSON string is valid TOML if it contains no control character. */
const toTomlString = (text: string): string => JSON.stringify(text);
const toTomlArray = (items: string[]): string => `[${items.map(toTomlString).join(', ')}]`;

function formatSubscriptionsToml(uri: string, optionalScopes: string[]): string {
  const nonPrivacyTopics = [...TOPICS.keys()].filter((topic) => !PRIVACY_TOPICS.includes(topic));
  const shopTopics = nonPrivacyTopics.filter((topic) => /^(app|shop)\//.test(topic));
  const sectionHeader = `[[webhooks.subscriptions]]\nuri = ${toTomlString(uri)}`;
  // Shopify rejects the whole file if a topic requires a scope that the app does not request.
  const mergeSection = optionalScopes.includes(MERGE_SCOPE)
    ? `\n${sectionHeader}\ntopics = ${toTomlArray([MERGE_TOPIC])}\n`
    : '';
  return `${sectionHeader}
topics = ${toTomlArray(shopTopics)}

# These only name a record, so they carry no buyer data. Shopify drops a payload that repeats the
# one before it, which updated_at prevents.
${sectionHeader}
topics = ${toTomlArray(nonPrivacyTopics.filter((topic) => !shopTopics.includes(topic)))}
include_fields = ["id", "updated_at"]
${mergeSection}
${sectionHeader}
compliance_topics = ${toTomlArray(PRIVACY_TOPICS)}`;
}

/** Returns the values to configure for `app` in Shopify, and its shopify.app.toml. */
export function buildAppSetup(
  { appUrl: base }: Pick<Config, 'appUrl'>,
  app: Pick<ShopifyApp, 'name' | 'key' | 'optionalScopes'>,
): AppSetup {
  const [appUrl, redirectUrl, scopes] = [`${base}/app`, base + CALLBACK_PATH, getRequestedScopes(app).join()];
  const toml = `client_id = ${toTomlString(app.key)}
name = ${toTomlString(app.name.slice(0, MAX_APP_NAME_LENGTH).toWellFormed())}
application_url = ${toTomlString(appUrl)}
embedded = true

[access_scopes]
# read_orders covers abandoned checkouts too.
scopes = ${toTomlString(scopes)}

[auth]
redirect_urls = ${toTomlArray([redirectUrl])}

[webhooks]
api_version = ${toTomlString(API_VERSION)}

${formatSubscriptionsToml(`${base}/webhooks`, app.optionalScopes)}
`;
  const warning = base.startsWith('https://')
    ? null
    : 'Shopify installs apps only over HTTPS. Set TIDEMARK_PUBLIC_URL, or SHOPIFY_APP_URL if merchants use another address, to a public https:// address.';
  return { appUrl, redirectUrl, scopes, webhookApiVersion: API_VERSION, toml, warning };
}

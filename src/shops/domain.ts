import { z } from 'zod';

const MAX_LENGTH = 2048;

// The patterns are anchored, so that userinfo, a suffix or a port around a valid domain is rejected.
const HANDLE = '([a-z0-9][a-z0-9-]{0,62})';
const SCHEME = '(?:https?://)?';
const PATH = '(?:[/?#]\\S*)?';
const DOMAIN_PATTERNS = [
  new RegExp(`^${SCHEME}(?:www\\.)?${HANDLE}\\.myshopify\\.com\\.?${PATH}$`),
  new RegExp(`^${SCHEME}admin\\.shopify\\.com/store/${HANDLE}${PATH}$`),
  // 32 hex digits are rejected: they are a client id, secret or legacy token entered in the wrong field.
  new RegExp(`^(?![0-9a-f]{32}$)${HANDLE}$`),
];

/** Normalizes a shop handle, domain or admin URL to `acme.myshopify.com`. The error message omits the input. */
export const shopDomainSchema = z
  .string()
  .overwrite((text) => parseShopDomain(text) ?? text)
  .refine((text) => parseShopDomain(text) !== undefined, {
    error: "not a Shopify shop domain; expected acme.myshopify.com, acme or the shop's admin URL",
  });

function parseShopDomain(text: string): string | undefined {
  if (text.length > MAX_LENGTH) return undefined;
  const normalized = text
    .replace(/\p{Cf}/gu, '')
    .trim()
    .replace(/[A-Z]/g, (letter) => letter.toLowerCase());
  const handle = DOMAIN_PATTERNS.map((pattern) => pattern.exec(normalized)?.[1]).find(Boolean);
  return handle && `${handle}.myshopify.com`;
}

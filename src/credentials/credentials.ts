import { z } from 'zod';
import type { Shop } from '../platform/database/prisma.ts';
import { InputError } from '../platform/errors.ts';
import { MINUTE } from '../platform/time.ts';
import type { EncryptionService } from '../platform/crypto/encryption-service.ts';
import type { Grant } from '../shopify/grants.ts';

const RENEWAL_MARGIN_MS = 5 * MINUTE;

// Times are epoch milliseconds on the application clock.
const expiringTokenSchema = z.object({ accessToken: z.string(), renewAt: z.number(), expiresAt: z.number() });

const permanentToken = z.object({ kind: z.literal('access_token'), accessToken: z.string() });
const clientCredentials = expiringTokenSchema.extend({
  kind: z.literal('client_credentials'),
  clientId: z.string(),
  clientSecret: z.string(),
});
const oauthPair = expiringTokenSchema.extend({
  kind: z.literal('oauth'),
  /** Null if the grant included no refresh token. */
  refreshToken: z.string().nullable(),
  /** The time at which the refresh token is rotated even if the shop is idle. */
  refreshDueAt: z.number(),
  /** A fingerprint of the client id and secret with which Shopify rejected the refresh token. */
  refusedWith: z.string().optional(),
});

export const credentialsSchema = z.discriminatedUnion('kind', [permanentToken, clientCredentials, oauthPair]);

export type Credentials = z.infer<typeof credentialsSchema>;
export type OauthPair = z.infer<typeof oauthPair>;
type ClientCredentials = z.infer<typeof clientCredentials>;
type Client = Pick<ClientCredentials, 'kind' | 'clientId' | 'clientSecret'>;

/** Client credentials have no `accessToken` until they are verified. */
export type CredentialsInput = Exclude<Credentials, ClientCredentials> | Client;

const toExpiringToken = (
  { accessToken, lifetimeMs }: Grant,
  now: Date,
): z.infer<typeof expiringTokenSchema> => ({
  accessToken,
  renewAt: now.getTime() + lifetimeMs - Math.min(RENEWAL_MARGIN_MS, lifetimeMs / 4),
  expiresAt: now.getTime() + lifetimeMs,
});

export const applyGrant = (client: Client, grant: Grant, now: Date): ClientCredentials => ({
  ...client,
  ...toExpiringToken(grant, now),
});

export const toOauthPair = (grant: Grant, now: Date): OauthPair => ({
  kind: 'oauth',
  ...toExpiringToken(grant, now),
  refreshToken: grant.refreshToken,
  // Due at a third of `refreshLifetimeMs`, so that the token survives two months of downtime.
  refreshDueAt: now.getTime() + grant.refreshLifetimeMs / 3,
});

export const isRefreshRejected = (
  credentials: Credentials,
): credentials is OauthPair & { refusedWith: string } =>
  credentials.kind === 'oauth' && credentials.refusedWith !== undefined;

/** Returns the decrypted credentials of a shop, or null if the app is uninstalled. */
export const decryptCredentials = (
  encryption: EncryptionService,
  { encryptedCredentials }: Pick<Shop, 'encryptedCredentials'>,
): Credentials | null =>
  encryptedCredentials && encryption.decryptJson(credentialsSchema, encryptedCredentials);

export type CredentialColumns = Pick<Shop, 'credentialKind' | 'encryptedCredentials' | 'refreshDueAt'>;

export const toCredentialColumns = (
  encryption: EncryptionService,
  credentials: Credentials,
): CredentialColumns => ({
  credentialKind: credentials.kind,
  encryptedCredentials: encryption.encryptJson(credentials),
  refreshDueAt:
    credentials.kind === 'oauth' && credentials.refreshToken && !credentials.refusedWith
      ? new Date(credentials.refreshDueAt)
      : null,
});

/** Validates the combination of credential fields. Returns undefined if none is set. */
export function parseCredentialsInput({
  accessToken,
  clientId,
  clientSecret,
}: Partial<Record<'accessToken' | 'clientId' | 'clientSecret', string>>): CredentialsInput | undefined {
  if (!clientId && !clientSecret) return accessToken ? { kind: 'access_token', accessToken } : undefined;
  if (accessToken) throw new InputError('accessToken: cannot be combined with clientId or clientSecret');
  if (!clientId) throw new InputError('clientId: required with clientSecret');
  if (!clientSecret) throw new InputError('clientSecret: required with clientId');
  return { kind: 'client_credentials', clientId, clientSecret };
}

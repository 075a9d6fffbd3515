// Messages, error codes and fixes for requests that received no response.
import { z } from 'zod';

export const networkErrorCode = z.enum(['proxy_failed', 'tls_failed']);
export type NetworkErrorCode = z.infer<typeof networkErrorCode>;

/** The address rules rejected the target. `message` contains no secret. */
export class BlockedAddressError extends Error {}

/** `message` contains neither the proxy's address nor its credentials. */
export class ProxyError extends Error {
  /** `detail` is appended to "the proxy ". */
  constructor(detail: string, options?: ErrorOptions) {
    super(`the proxy ${detail}`, options);
  }
}

export const PROXY_FIX =
  'Check that the proxy in HTTPS_PROXY or HTTP_PROXY is running, accepts the credentials and allows this host. To bypass it, add the host to NO_PROXY.';

export const TLS_FIX =
  'Check the host name and the port, and renew or replace the certificate. To trust a private certificate authority, or a proxy that inspects TLS, set NODE_EXTRA_CA_CERTS.';

const FIX_BY_ERROR_CODE = new Map<string, string>(
  Object.entries({ proxy_failed: PROXY_FIX, tls_failed: TLS_FIX } satisfies Record<NetworkErrorCode, string>),
);

type MessagesByCode = [codePattern: RegExp, message: string][];

const TLS_MESSAGES: MessagesByCode = [
  [/^CERT_HAS_EXPIRED$/, 'the TLS certificate has expired'],
  [/^CERT_NOT_YET_VALID$/, 'the TLS certificate is not valid yet'],
  [/ALTNAME/, 'the TLS certificate is for another host'],
  [/^DEPTH_ZERO_SELF_SIGNED_CERT$/, 'the TLS certificate is not trusted: it is self-signed'],
  [
    /^(SELF_SIGNED_CERT_IN_CHAIN$|UNABLE_TO_)/,
    'the TLS certificate is not trusted: its authority is unknown',
  ],
  [
    /^ERR_SSL_(WRONG_VERSION_NUMBER|PACKET_LENGTH_TOO_LONG)$/,
    'the TLS handshake failed: the port does not support TLS',
  ],
  [/^(ERR_SSL|ERR_TLS|EPROTO$)/, 'the TLS handshake failed'],
  [/CERT|^INVALID_(CA|PURPOSE)$|^PATH_LENGTH_EXCEEDED$/, 'the TLS certificate is not trusted'],
];

const NETWORK_MESSAGES: MessagesByCode = [
  [/^ECONNREFUSED$/, 'connection refused'],
  [/^(ENOTFOUND|ENODATA|EAI_)/, 'the host name could not be resolved'],
  [/^(ECONNRESET|EPIPE|UND_ERR_SOCKET)$/, 'the connection closed before a response'],
  [/^(ETIMEDOUT|UND_ERR_CONNECT_TIMEOUT)$/, 'timed out while connecting'],
  [/^E(HOST|NET)(UNREACH|DOWN)$/, 'the host is unreachable'],
  ...TLS_MESSAGES,
  [/^(HPE_|HTTPParserError|UND_ERR_HEADERS_OVERFLOW|UND_ERR_RES_)/, 'the response is not valid HTTP'],
  [/^(UND_ERR_INVALID_ARG|ERR_INVALID_URL)$/, 'the URL or a header is not valid'],
];

const findMessage = (messages: MessagesByCode, code: string): string | undefined =>
  messages.find(([pattern]) => pattern.test(code))?.[1];

export const getErrorCode = (error: unknown): string =>
  error instanceof Error ? ((error as NodeJS.ErrnoException).code ?? error.name) : '';

/** Returns the message for `systemCode`, or undefined if it is not the code of a TLS error. */
export const formatTlsError = (systemCode: string): string | undefined =>
  findMessage(TLS_MESSAGES, systemCode);

/** Derives the message from `error.code`, because `error.message` may contain the URL. */
export function formatNetworkError(error: unknown): string {
  if (error instanceof BlockedAddressError || error instanceof ProxyError) return error.message;
  return findMessage(NETWORK_MESSAGES, getErrorCode(error)) ?? 'the request failed';
}

/** Returns the code to store with the message of `error`, or undefined if `error` has no specific fix. */
export function classifyNetworkError(error: unknown): NetworkErrorCode | undefined {
  if (error instanceof ProxyError) return classifyNetworkError(error.cause) ?? 'proxy_failed';
  return formatTlsError(getErrorCode(error)) ? 'tls_failed' : undefined;
}

/** Returns the fix for a stored `errorCode`, or undefined if it is not a `NetworkErrorCode`. */
export const getNetworkErrorFix = (errorCode: string | null): string | undefined =>
  errorCode === null ? undefined : FIX_BY_ERROR_CODE.get(errorCode);

import { createStore } from '../store.ts';
import { parseExactJson } from './exact-json.ts';

/** The URL path prefix, such as "/tidemark" or "". Derived from the script URL, which is under `<prefix>/assets`. */
export const SUB_PATH = new URL(import.meta.url).pathname.replace(/\/[^/]+\/[^/]+$/, '');

/** An API error response. `message` is the human-readable `detail` of the RFC 9457 body. */
export class ApiError extends Error {
  readonly status: number;

  constructor(status: number, detail: string) {
    super(detail);
    this.status = status;
  }
}

export const hasStatus = (error: unknown, status: number) =>
  error instanceof ApiError && error.status === status;

/**
 * Timeout for GET requests, so that a hung server is reported as unreachable. Mutations have none, because some
 * wait for Shopify or a CRM.
 */
const READ_TIMEOUT_MS = 20_000;

/** True if the latest request received a response from the Tidemark server rather than from a proxy. */
export const serverReachableStore = createStore(true);

/** Query string parameters. Empty, null and undefined values are omitted. */
export type Query = Record<string, string | number | boolean | null | undefined>;

export type Api = ReturnType<typeof createApi>;

interface ApiClientOptions {
  baseUrl: string;
  getBearerToken?: () => Promise<string | undefined> | undefined;
  onUnauthorized?: () => void;
}

export function appendQuery(path: string, query: Query = {}) {
  const nonEmptyEntries = Object.entries(query).filter(([, value]) => (value ?? '') !== '');
  const search = new URLSearchParams(nonEmptyEntries.map(([name, value]) => [name, String(value)]));
  return search.size > 0 ? `${path}?${search.toString()}` : path;
}

function readBody(response: Response): Promise<unknown> {
  if (response.status === 204) return Promise.resolve(null);
  return response.headers.get('content-type')?.startsWith('text/csv')
    ? response.blob()
    : response.text().then(parseExactJson);
}

async function fetchBody(url: string, init: RequestInit): Promise<unknown> {
  const result = await fetch(url, init)
    .then(async (response) => ({
      response,
      body: await readBody(response),
    }))
    // A non-JSON body is a reverse proxy's error page, so the server counts as unreachable.
    .catch(() => null);
  serverReachableStore.set(result !== null);
  if (!result) throw new Error(`${init.method ?? 'GET'} request failed: no JSON response from the server.`);
  const { response, body } = result;
  if (response.ok) return body;
  throw new ApiError(response.status, (body as { detail?: string }).detail ?? `HTTP ${response.status}`);
}

export function createApi({ baseUrl, getBearerToken, onUnauthorized }: ApiClientOptions) {
  async function sendRequest<ResponseBody>(
    method: string,
    path: string,
    body?: object,
  ): Promise<ResponseBody> {
    const headers = new Headers({ 'x-requested-with': 'tidemark' });
    const token = await getBearerToken?.();
    if (token) headers.set('authorization', `Bearer ${token}`);
    if (body) headers.set('content-type', body instanceof File ? 'text/csv' : 'application/json');
    try {
      return (await fetchBody(baseUrl + path, {
        method,
        headers,
        body: body instanceof File ? body : JSON.stringify(body),
        signal: method === 'GET' ? AbortSignal.timeout(READ_TIMEOUT_MS) : null,
      })) as ResponseBody;
    } catch (error) {
      if (error instanceof ApiError && error.status === 401) onUnauthorized?.();
      throw error;
    }
  }

  return {
    get: <ResponseBody>(path: string) => sendRequest<ResponseBody>('GET', path),
    post: <ResponseBody>(path: string, body?: object) => sendRequest<ResponseBody>('POST', path, body),
    patch: <ResponseBody>(path: string, body: object) => sendRequest<ResponseBody>('PATCH', path, body),
    delete: (path: string) => sendRequest<null>('DELETE', path),
  };
}

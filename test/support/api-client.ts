import { expect } from 'vitest';
import { routes } from '../../src/http/api/routes.ts';

export function findRoute(method, path) {
  const matchesPath = (route) =>
    new RegExp(`^${route.path.replace(/:\w+/g, '[^/]+')}$`).test(path.split('?')[0]);
  return routes.find((route) => route.method === method.toLowerCase() && matchesPath(route));
}

/** Creates a client for /api/v1 that validates every successful response against the route's OpenAPI schema. */
export function createApiClient(url, token) {
  async function call(method, path, body?, headers = { authorization: `Bearer ${token}` }) {
    const isRawBody = typeof body === 'string' || body instanceof Uint8Array;
    const response = await fetch(`${url}/api/v1${path}`, {
      method,
      headers: { 'content-type': 'application/json', ...headers },
      body: isRawBody ? body : JSON.stringify(body),
    });
    const text = await response.text();
    const result = {
      status: response.status,
      headers: response.headers,
      text,
      body: response.headers.get('content-type')?.includes('json') && text ? JSON.parse(text) : text || null,
    };
    const responseSchema = response.ok && findRoute(method, path)?.response;
    if (responseSchema)
      expect(responseSchema.parse(result.body), `response body of ${method} ${path}`).toEqual(result.body);
    return result;
  }

  /** Sends a request, asserts a status below 300, and returns the response body. */
  async function api(method, path, body?) {
    const result = await call(method, path, body);
    expect(result.status, `${method} ${path}: ${result.text.slice(0, 300)}`).toBeLessThan(300);
    return result.body;
  }

  return { call, api };
}

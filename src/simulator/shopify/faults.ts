import { renderHtmlPage } from '../html-page.ts';
import type { MockResponse } from '../loopback-server.ts';
import type { Resource } from './records/record.ts';
import { buildGraphqlErrorResponse, buildErrorResponse, buildThrottledResponse } from './error-responses.ts';
import type { ShopRequest } from './request.ts';

const NAMED_FAULTS = {
  html: () => renderHtmlPage(200, 'Checking your connection'),
  hang: () => ({ status: 504, connectionFault: 'hang' }),
  /** Handles the request, then closes the connection halfway through the response. */
  cut: (_request, handle) => ({ ...handle(), connectionFault: 'cut' }),
  /** Handles the request, then closes the connection without a response. */
  'lost-response': (_request, handle) => ({ ...handle(), connectionFault: 'drop' }),
  throttled: ({ api }) => (api === 'graphql' ? buildThrottledResponse() : buildErrorResponse(429)),
  'internal-error': ({ api }) =>
    api === 'graphql'
      ? buildGraphqlErrorResponse('Internal error. Looks like something went wrong on our end.', {
          code: 'INTERNAL_SERVER_ERROR',
        })
      : buildErrorResponse(500),
} satisfies Record<string, (request: ShopRequest, handle: () => MockResponse) => MockResponse>;

/** A named fault, an HTTP status, or a full response. */
export type Fault = keyof typeof NAMED_FAULTS | number | MockResponse;

/** Returns the fault for a request, or undefined for none. A returned promise delays the request. */
export type FaultChooser = (request: ShopRequest) => Fault | undefined | Promise<Fault | undefined>;

export interface FaultScope {
  /** The number of requests affected. Defaults to 1 for a fault and Infinity for a function. */
  times?: number;
  /** The number of matching requests to skip first. */
  after?: number;
  api?: ShopRequest['api'];
  resource?: Resource;
  when?: (request: ShopRequest) => boolean;
}

interface Rule extends FaultScope {
  fault: Fault | FaultChooser;
  times: number;
  after: number;
}

export class Faults {
  readonly #rules = new Set<Rule>();

  /** Adds `fault` and returns a function that removes it. */
  add(fault: Fault | FaultChooser, scope: FaultScope = {}): () => void {
    const { times = typeof fault === 'function' ? Infinity : 1, after = 0 } = scope;
    const rule = { ...scope, fault, times, after };
    if (times > 0) this.#rules.add(rule);
    return () => {
      this.#rules.delete(rule);
    };
  }

  clear(): void {
    this.#rules.clear();
  }

  /** Returns the response of the oldest matching fault, or the result of `handle` if none matches. */
  async apply(request: ShopRequest, handle: () => MockResponse): Promise<MockResponse> {
    for (const rule of this.#rules) {
      if (!matchesScope(rule, request) || rule.after-- > 0) continue;
      if (--rule.times <= 0) this.#rules.delete(rule);
      const fault = typeof rule.fault === 'function' ? await rule.fault(request) : rule.fault;
      if (typeof fault === 'string') return NAMED_FAULTS[fault](request, handle);
      if (typeof fault === 'number') return buildErrorResponse(fault);
      if (fault) return fault;
    }
    return handle();
  }
}

function matchesScope({ api, resource, when }: FaultScope, request: ShopRequest): boolean {
  return (
    (api === undefined || api === request.api) &&
    (resource === undefined || request.resources.includes(resource)) &&
    (when?.(request) ?? true)
  );
}

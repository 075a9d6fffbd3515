import type { MockRequest, MockResponse } from '../loopback-server.ts';
import type { Resource } from './records/record.ts';

/** A request to one shop, as passed to fault matchers and stored in the request log. */
export interface ShopRequest extends MockRequest {
  api: 'graphql' | 'rest' | 'oauth';
  /** The path after the shop domain, such as `/admin/api/2026-10/orders.json`. */
  path: string;
  /** The resources that the request reads. */
  resources: Resource[];
  /** Undefined until the response is sent. */
  status?: number;
}

/** A parsed request whose execution is deferred, so that a fault can be injected first. */
export interface Route extends Pick<ShopRequest, 'api' | 'resources'> {
  handle: () => MockResponse;
}

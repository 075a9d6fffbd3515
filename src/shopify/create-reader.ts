import type { ShopifyApi } from '../platform/database/prisma.ts';
import type { Connection } from './connection.ts';
import { GraphqlReader } from './graphql/reader.ts';
import type { Reader, ReaderOptions } from './reader.ts';
import { RestReader } from './rest/reader.ts';

export const createReader = (
  api: ShopifyApi,
  connection: Connection,
  options: ReaderOptions = { scopes: null, extras: [], metafields: [] },
): Reader => (api === 'rest' ? new RestReader(connection, options) : new GraphqlReader(connection, options));

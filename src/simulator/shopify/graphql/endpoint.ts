import { GraphQLError } from 'graphql';
import { z } from 'zod';
import { buildJsonResponse, parseJson, type MockRequest, type MockResponse } from '../../loopback-server.ts';
import type { Bucket } from '../bucket.ts';
import { buildGraphqlErrorResponse, buildErrorResponse, buildThrottledResponse } from '../error-responses.ts';
import type { Route } from '../request.ts';
import type { SimulatedShop } from '../shop.ts';
import { getDeniedFields } from './access.ts';
import { computeActualCost, computeRequestedCost } from './cost.ts';
import { executePlan } from './execute.ts';
import { planQuery, type PlannedField } from './plan.ts';
import { getIdArguments, createQueryRoot, listQueriedResources, type SearchReport } from './query-root.ts';

const bodySchema = z.object({
  query: z.string(),
  variables: z.record(z.string(), z.unknown()).nullish(),
  operationName: z.string().nullish(),
});

export function routeGraphql(shop: SimulatedShop, { body, headers }: MockRequest): Route {
  const createErrorRoute = (response: MockResponse): Route => ({
    api: 'graphql',
    resources: [],
    handle: () => response,
  });
  const request = bodySchema.safeParse(parseJson(body)).data;
  if (!request)
    return createErrorRoute(
      buildJsonResponse(400, { errors: { query: 'Required parameter missing or invalid' } }),
    );

  try {
    const plan = planQuery(request.query, request.variables ?? {}, request.operationName);
    const debugSearch = headers['shopify-search-query-debug'] === '1';
    return {
      api: 'graphql',
      resources: listQueriedResources(plan),
      handle: () => executeQuery(shop, plan, debugSearch),
    };
  } catch (error) {
    if (error instanceof GraphQLError) return createErrorRoute(buildJsonResponse(200, { errors: [error] }));
    throw error;
  }
}

function executeQuery(shop: SimulatedShop, plan: PlannedField[], debugSearch: boolean): MockResponse {
  const { behavior, counters } = shop;
  const bucket = shop.buckets.graphql;
  const requestedPoints = computeRequestedCost(plan);
  const maxCost = Math.min(behavior.maxQueryCost, bucket.limit().size);
  if (requestedPoints > maxCost) {
    return buildGraphqlErrorResponse(
      `Query cost is ${String(requestedPoints)}, which exceeds the single query max cost limit (${String(maxCost)}).`,
      { code: 'MAX_COST_EXCEEDED', cost: requestedPoints, maxCost },
    );
  }
  if (requestedPoints > bucket.available) {
    counters.throttled++;
    return buildThrottledResponse(
      behavior.costWhenThrottled ? { cost: buildCostExtension(bucket, requestedPoints, null) } : undefined,
    );
  }
  if (
    plan.some(
      (field) => Number(field.args.first ?? getIdArguments(field).length) > behavior.timeoutAbovePageSize,
    )
  ) {
    return buildErrorResponse(504);
  }

  const search: SearchReport[] = [];
  const root = createQueryRoot(shop, (report) => search.push(report));
  const { data, errors } = executePlan(plan, root, getDeniedFields(shop));
  const actualPoints = computeActualCost(plan, data);
  bucket.spend(actualPoints);
  counters.points += actualPoints;
  return buildJsonResponse(200, {
    data,
    ...(errors.length > 0 && { errors }),
    extensions: {
      cost: buildCostExtension(bucket, requestedPoints, actualPoints),
      ...(debugSearch && search.length > 0 && { search }),
    },
  });
}

function buildCostExtension(
  bucket: Bucket,
  requestedQueryCost: number,
  actualQueryCost: number | null,
): object {
  const { size, perSecond: restoreRate } = bucket.limit();
  return {
    requestedQueryCost,
    actualQueryCost,
    throttleStatus: {
      maximumAvailable: size,
      currentlyAvailable: Math.floor(bucket.available),
      restoreRate,
    },
  };
}

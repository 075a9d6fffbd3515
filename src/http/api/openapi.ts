import { z } from 'zod';
import { type Config, buildListeningUrl } from '../../platform/config/config.ts';
import { VERSION } from '../../platform/version.ts';
import { makeAddedFieldsOptional } from '../../shopify/added-fields.ts';
import { problemView } from '../problem.ts';
import { REPRESENTATION_DESCRIPTION } from './representation.ts';
import { buildWebhooks, publishEventUnion } from './openapi-events.ts';
import type { Route } from './route.ts';

type JsonSchema = z.core.JSONSchema.BaseSchema;

/**
 * Adds `properties` to a record schema with fixed keys. zod lists them only in `required`, so generated clients
 * would lack the fields.
 */
function addFixedKeyProperties({ jsonSchema }: { jsonSchema: JsonSchema }): void {
  const { properties, required, additionalProperties: value } = jsonSchema;
  if (!properties && required && value)
    jsonSchema.properties = Object.fromEntries(required.map((key) => [key, value]));
}

/** Converts zod schemas to JSON Schema and collects the named schemas that they reference. */
class SchemaRegistry {
  readonly schemas: Record<string, JsonSchema> = {};

  toJsonSchema(schema: z.ZodType, io: 'input' | 'output'): JsonSchema {
    // The wrapper object makes a top-level named schema a `$ref` too.
    const text = JSON.stringify(
      z.toJSONSchema(z.object({ value: schema }), {
        io,
        unrepresentable: 'any',
        override(context) {
          addFixedKeyProperties(context);
          makeAddedFieldsOptional(context);
        },
      }),
    );
    const { $defs, properties } = JSON.parse(
      text.replaceAll('#/$defs/', '#/components/schemas/'),
    ) as JsonSchema;
    Object.assign(this.schemas, $defs);
    return properties?.value as JsonSchema;
  }

  buildContent(schema: z.ZodType, io: 'input' | 'output', type = 'application/json'): object {
    return { content: { [type]: { schema: this.toJsonSchema(schema, io) } } };
  }
}

function buildParameters(schema: z.ZodType | undefined, location: 'path' | 'query'): object[] {
  if (!schema) return [];
  const { properties = {}, required = [] } = z.toJSONSchema(schema, { io: 'input' });
  return Object.entries(properties).map(([name, type]) => ({
    name,
    in: location,
    required: required.includes(name),
    schema: type,
  }));
}

function buildOperation(route: Route, components: SchemaRegistry): object {
  const { method, path, summary, access, params, query, body, upload, download, response } = route;
  const requestBody = upload
    ? { content: { [upload.type]: { schema: { type: 'string' } } } }
    : body && components.buildContent(body, 'input');
  const problem = components.buildContent(problemView, 'output', 'application/problem+json');
  return {
    summary,
    description: route.acceptsRepresentation ? REPRESENTATION_DESCRIPTION : undefined,
    operationId: `${method}${path.replace(/\W+(\w)/g, (_match, letter: string) => letter.toUpperCase())}`,
    tags: [path.split('/')[1]],
    security: access === 'public' ? [] : [{ [access]: [] }],
    'x-shop-scope': access === 'operator' ? route.scope : undefined,
    parameters: [...buildParameters(params, 'path'), ...buildParameters(query, 'query')],
    requestBody,
    responses: {
      [route.status ?? (response ? 200 : 204)]: {
        description: 'Success',
        ...(response && components.buildContent(response, 'output', download)),
      },
      '4XX': { description: 'Client error', ...problem },
      default: { description: 'Unexpected error', ...problem },
    },
  };
}

/** Returns the `servers` list: `publicUrl`, or the relative URL "/" if no public URL is configured. */
export const getOpenApiServers = ({ publicUrl, host, port }: Config): { url: string }[] => [
  { url: publicUrl === buildListeningUrl(host, port) ? '/' : publicUrl },
];

/** Builds the OpenAPI document from the same `routes` that serve requests. */
export function buildOpenApiDocument(routes: Route[]): Record<string, unknown> {
  const components = new SchemaRegistry();
  const paths: Record<string, Record<string, object>> = {};
  for (const route of routes) {
    (paths[`/api/v1${route.path.replace(/:(\w+)/g, '{$1}')}`] ??= {})[route.method] = buildOperation(
      route,
      components,
    );
  }
  publishEventUnion(components);
  return {
    openapi: '3.1.0',
    info: { title: 'Tidemark', version: VERSION, license: { name: 'MIT', identifier: 'MIT' } },
    paths,
    webhooks: buildWebhooks(components),
    components: {
      schemas: components.schemas,
      securitySchemes: {
        operator: { type: 'http', scheme: 'bearer', description: 'The admin token or an API key' },
        merchant: { type: 'http', scheme: 'bearer', description: "An ID token from Shopify's admin" },
      },
    },
  };
}

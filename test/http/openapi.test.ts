import { expect, test } from 'vitest';
import { buildOpenApiDocument, getOpenApiServers } from '../../src/http/api/openapi.ts';
import { routes } from '../../src/http/api/routes.ts';
import { loadConfig } from '../../src/platform/config/config.ts';

// support/api-client.ts validates every response in every test against its schema.
test('documents every route once with its path parameters', () => {
  const document = buildOpenApiDocument(routes);
  const operations = Object.entries(document.paths).flatMap(([path, methods]) =>
    Object.values(methods).map((operation) => ({ path, ...operation })),
  );
  expect(new Set(operations.map(({ operationId }) => operationId)).size).toBe(routes.length);
  for (const { path, parameters } of operations) {
    const declared = parameters.filter((parameter) => parameter.in === 'path').map(({ name }) => `{${name}}`);
    expect(declared, path).toEqual(path.match(/{\w+}/g) ?? []);
  }
});

test('defines every referenced schema in components', () => {
  const document = buildOpenApiDocument(routes);
  const referencedNames = [...JSON.stringify(document).matchAll(/"#\/components\/schemas\/([^"]+)"/g)].map(
    (match) => match[1],
  );
  expect(Object.keys(document.components.schemas)).toEqual(
    expect.arrayContaining([...new Set(referencedNames), 'Order']),
  );
});

test("documents each provider's settings in the alert channel update schema", () => {
  const { requestBody } = buildOpenApiDocument(routes).paths['/api/v1/alert-channels/{id}'].patch;
  const { anyOf } = requestBody.content['application/json'].schema;
  expect(anyOf.find(({ title }) => title === 'email').properties.security).toEqual({
    type: 'string',
    enum: ['starttls', 'tls', 'none'],
  });
});

test('lists every required field in properties', () => {
  const undescribed = [];
  JSON.stringify(buildOpenApiDocument(routes), (_key, schema) => {
    if (Array.isArray(schema?.required))
      undescribed.push(...schema.required.filter((name) => !schema.properties?.[name]));
    return schema;
  });
  expect(undescribed).toEqual([]);
});

test.each([
  [{}, '/'],
  [{ TIDEMARK_PUBLIC_URL: 'https://example.com/tidemark/' }, 'https://example.com/tidemark'],
])('with environment %j, sets the server URL to %s', (env, url) => {
  expect(getOpenApiServers(loadConfig(env))).toEqual([{ url }]);
});

import { z } from 'zod';
import { buildJsonResponse, type MockResponse } from '../../loopback-server.ts';
import type { Account } from './account.ts';
import type { ObjectTable } from './object-table.ts';
import { optionsInput, type Property, propertyInput } from './properties.ts';
import { ApiError, createValidationError, parseBody } from './responses.ts';

const groupInput = z.object({ name: z.string().min(1), label: z.string().min(1) });

const createAlreadyExistsError = (name: string): ApiError =>
  new ApiError(409, 'OBJECT_ALREADY_EXISTS', `'${name}' already exists.`);

export const listProperties = (table: ObjectTable): MockResponse =>
  buildJsonResponse(200, { results: [...table.properties.values()] });

export function createGroup(table: ObjectTable, body: unknown): MockResponse {
  const group = parseBody(groupInput, body);
  if (table.groups.has(group.name)) throw createAlreadyExistsError(group.name);
  table.groups.add(group.name);
  return buildJsonResponse(201, { ...group, displayOrder: -1, archived: false });
}

export function createProperty({ tables, plan }: Account, table: ObjectTable, body: unknown): MockResponse {
  const property = parseBody(propertyInput, body);
  if (table.properties.has(property.name)) throw createAlreadyExistsError(property.name);
  if (property.type === 'enumeration' && !property.options)
    throw createValidationError(`Property '${property.name}' must have at least one option`);
  if (!table.groups.has(property.groupName))
    throw createValidationError(`The property group ${property.groupName} does not exist`);
  const allProperties = Object.values(tables).flatMap(({ properties }) => [...properties.values()]);
  if (allProperties.filter(({ hubspotDefined }) => !hubspotDefined).length >= plan.customProperties)
    throw createValidationError(
      `The account has reached its limit of ${plan.customProperties} custom properties`,
    );
  table.properties.set(property.name, property);
  return buildJsonResponse(201, { options: [], ...property });
}

function requireProperty(table: ObjectTable, name: string): Property {
  const property = table.properties.get(name);
  if (!property) throw new ApiError(404, 'OBJECT_NOT_FOUND', `Unable to find property ${name}`);
  return property;
}

export const readProperty = (table: ObjectTable, name: string): MockResponse =>
  buildJsonResponse(200, requireProperty(table, name));

/** Replaces all options of the property. */
export function updateProperty(table: ObjectTable, name: string, body: unknown): MockResponse {
  const changes = parseBody(z.object({ options: optionsInput }), body);
  return buildJsonResponse(200, Object.assign(requireProperty(table, name), changes));
}

import { z } from 'zod';
import type { MockResponse } from '../../loopback-server.ts';
import type { Account } from './account.ts';
import { associateObjects, type ObjectTable } from './object-table.ts';
import {
  createBatchSchema,
  buildBatchResponse,
  id,
  createValidationError,
  createNotFoundError,
  parseBody,
} from './responses.ts';

type Endpoint = (account: Account, from: ObjectTable, to: ObjectTable, body: unknown) => MockResponse;

const PAGE_SIZE = 500;
const ASSOCIATION_TYPES: Record<string, number> = {
  'orders contacts': 507,
  'orders line_items': 513,
  'carts contacts': 586,
  'carts line_items': 590,
};

const bodies = {
  create: createBatchSchema(z.object({ from: id, to: id }), 2000),
  read: createBatchSchema(id.extend({ after: z.coerce.number().default(0) }), 1000),
  archive: createBatchSchema(z.object({ from: id, to: z.array(id) })),
};

const createAssociations: Endpoint = (account, from, to, body) => {
  const { inputs } = parseBody(bodies.create, body);
  const associationTypeId = ASSOCIATION_TYPES[`${from.type} ${to.type}`];
  if (!associationTypeId)
    throw createValidationError(`No default association type exists from ${from.type} to ${to.type}`);
  const errors: object[] = [];
  const results = inputs.flatMap((input) => {
    const [fromObject, toObject] = [from.objects.get(input.from.id), to.objects.get(input.to.id)];
    if (!fromObject || !toObject) {
      errors.push(
        createValidationError(`${fromObject ? input.to.id : input.from.id} is not valid`).toBatchError(),
      );
      return [];
    }
    associateObjects(fromObject, toObject);
    return { ...input, associationSpec: { associationCategory: 'HUBSPOT_DEFINED', associationTypeId } };
  });
  return buildBatchResponse(200, account.now(), results, errors);
};

/** Lists associations. An object without any is reported in `errors`. */
const readAssociations: Endpoint = (account, from, to, body) => {
  const errors: object[] = [];
  const results = parseBody(bodies.read, body).inputs.flatMap(({ id, after }) => {
    const associatedObjects = [...(from.objects.get(id)?.associated ?? [])].filter(
      (toObject) => toObject.type === to.type,
    );
    if (associatedObjects.length === 0) {
      errors.push(createNotFoundError([id]).toBatchError());
      return [];
    }
    const end = after + PAGE_SIZE;
    return {
      from: { id },
      to: associatedObjects
        .slice(after, end)
        .map((toObject) => ({ toObjectId: Number(toObject.id), associationTypes: [] })),
      ...(end < associatedObjects.length && { paging: { next: { after: String(end) } } }),
    };
  });
  return buildBatchResponse(200, account.now(), results, errors);
};

const archiveAssociations: Endpoint = (_account, from, to, body) => {
  for (const input of parseBody(bodies.archive, body).inputs) {
    const fromObject = from.objects.get(input.from.id);
    for (const toObject of input.to.flatMap((target) => to.objects.get(target.id) ?? [])) {
      if (fromObject?.associated.delete(toObject)) toObject.associated.delete(fromObject);
    }
  }
  return { status: 204 };
};

export const ASSOCIATION_ENDPOINTS: Record<string, Endpoint> = {
  'associate/default': createAssociations,
  read: readAssociations,
  archive: archiveAssociations,
};

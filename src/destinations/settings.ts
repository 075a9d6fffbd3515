import { z } from 'zod';
import { EVENT_TYPES } from '../events/event.ts';
import { shopScopeInput } from '../shops/scope.ts';
import { DESTINATION_PROVIDERS, getProvider, DEFAULT_DESTINATION_KIND } from './providers/providers.ts';
import { createNullableListSchema } from './providers/setting-inputs.ts';
import { filterInput } from './transforms/filter.ts';

/** The settings common to all providers. */
export const commonSettings = z
  .object({
    name: z.string().trim().min(1).max(200).nullable(),
    shops: shopScopeInput,
    events: createNullableListSchema(z.enum(EVENT_TYPES), 100, 'all events'),
    filter: filterInput,
    disabled: z.boolean(),
  })
  .partial();

type Fields = Record<string, z.core.$ZodType>;

/** The additional fields are provider-specific settings. */
export type DestinationChanges = z.output<typeof commonSettings> & Record<string, unknown>;
export type NewDestination = DestinationChanges & { kind?: string };

/** Returns the provider-specific settings that `changes` sets. */
export const pickProviderSettings = (changes: DestinationChanges): Record<string, unknown> =>
  Object.fromEntries(
    Object.entries(changes).filter(([name, value]) => !(name in commonSettings.shape) && value !== undefined),
  );

type PatchShape<Shape extends Fields> = {
  [Name in keyof Shape]: z.ZodOptional<Shape[Name] extends z.ZodDefault<infer Inner> ? Inner : Shape[Name]>;
};

/**
 * Makes every field of `shape` optional and removes its default, so that a setting omitted from an update keeps its
 * value.
 */
export const toPatchShape = <Shape extends Fields>(shape: Shape): PatchShape<Shape> =>
  Object.fromEntries(
    Object.entries(shape).map(([name, field]) => [
      name,
      z.optional(field instanceof z.ZodDefault ? field.unwrap() : field),
    ]),
  ) as PatchShape<Shape>;

/**
 * Builds an untyped field for each name that `getFieldNames` returns for any provider. The provider validates the
 * value.
 */
export function buildProviderFields(
  getFieldNames: (kind: ReturnType<typeof getProvider>) => string[],
): Fields {
  const uses = Object.entries(DESTINATION_PROVIDERS).flatMap(([kind, definition]) =>
    getFieldNames(definition).map((name) => ({ kind, name })),
  );
  return Object.fromEntries(
    [...Map.groupBy(uses, ({ name }) => name)].map(([name, users]) => [
      name,
      z
        .unknown()
        .optional()
        .describe(
          `A setting of ${users.map(({ kind }) => kind).join(', ')}, with the same format as on creation`,
        ),
    ]),
  );
}

/**
 * Returns the request body schemas for creating and updating a destination, restricted to the fields that
 * `filterFields` returns.
 */
export function createDestinationSchemas(filterFields: (fields: Fields) => Fields): {
  creation: z.ZodType<NewDestination>;
  changes: z.ZodType<DestinationChanges>;
} {
  const names = Object.keys(DESTINATION_PROVIDERS);
  const variants = names.map((name) =>
    z
      .strictObject({
        kind: name === DEFAULT_DESTINATION_KIND ? z.literal(name).optional() : z.literal(name),
        ...filterFields({
          ...getProvider(name).settings.shape,
          ...commonSettings.shape,
          shops: shopScopeInput,
        }),
      })
      .meta({ title: getProvider(name).label }),
  );
  type Variant = (typeof variants)[number];
  return {
    creation: z.discriminatedUnion('kind', variants as [Variant, ...Variant[]], {
      error: ({ code }: { code: string }) =>
        code === 'invalid_union' ? `expected one of ${names.join(', ')}` : undefined,
    }),
    changes: z.strictObject(
      filterFields({
        ...buildProviderFields(({ settings }) => Object.keys(settings.shape)),
        ...toPatchShape(getProvider(DEFAULT_DESTINATION_KIND).settings.shape),
        ...commonSettings.shape,
      }),
    ),
  };
}

export const { creation: newDestination, changes: destinationChanges } = createDestinationSchemas(
  (fields) => fields,
);

/** The creation schema without `shops`, for a destination that is created for one shop. */
export const newShopDestination = createDestinationSchemas(({ shops, ...fields }) => fields).creation;

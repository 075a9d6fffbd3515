import { z } from 'zod';
import { type ShopScope, shopScopeInput } from '../../shops/scope.ts';
import { CHANNEL_PROVIDERS, kindName } from '../providers/registry.ts';

export const commonChannelFields = {
  name: z.string().trim().min(1).max(100).nullable().optional(),
  shops: shopScopeInput.optional(),
  disabled: z.boolean().optional(),
};

export type ChannelChanges = z.output<z.ZodObject<typeof commonChannelFields>> & Record<string, unknown>;
export type NewChannel = ChannelChanges & { kind: z.output<typeof kindName> };

/** Returns the schema of a new channel, in which `overrides` replace common fields. */
export function createChannelSchema(overrides: { shops?: z.ZodType<ShopScope> } = {}): z.ZodType<NewChannel> {
  const variants = kindName.options.map((kind) =>
    z.strictObject({
      kind: z.literal(kind),
      ...commonChannelFields,
      ...overrides,
      ...CHANNEL_PROVIDERS[kind].settings.shape,
    }),
  );
  type Variant = (typeof variants)[number];
  return z.discriminatedUnion('kind', variants as [Variant, ...Variant[]], {
    error: `expected one of ${kindName.options.join(', ')}`,
  });
}

export const newChannel = createChannelSchema();

/**
 * Returns the JSON Schema of a partial update for `kind`. Omitted settings keep their value, so none is required or
 * has a default.
 */
function buildChangesJsonSchema(kind: NewChannel['kind']): z.core.JSONSchema.BaseSchema {
  const { properties } = z.toJSONSchema(CHANNEL_PROVIDERS[kind].settings, {
    io: 'input',
    override: ({ jsonSchema }) => delete jsonSchema.default,
  });
  return { title: kind, properties };
}

/** Validates the common fields only. Provider settings are validated once the channel's `kind` is known. */
export const channelChanges: z.ZodType<ChannelChanges> = z.looseObject(commonChannelFields).meta({
  description: "Also accepts any setting of the channel's `kind`.",
  anyOf: kindName.options.map(buildChangesJsonSchema),
});

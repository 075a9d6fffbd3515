import { z } from 'zod';
import { DESTINATION_PROVIDERS } from './providers/providers.ts';
import type { DestinationProvider } from './providers/provider.ts';

const fieldType = z.enum(['string', 'number', 'boolean', 'json']);

const fieldView = z.object({
  name: z.string(),
  label: z.string(),
  help: z.string().nullable(),
  type: fieldType,
  choices: z.array(z.string()).nullable(),
  required: z.boolean(),
  secret: z.boolean().describe('True if the API never returns the value'),
  default: z.unknown(),
});

export const providerView = z
  .object({ kind: z.string(), label: z.string(), fields: z.array(fieldView) })
  .meta({ id: 'DestinationKind' });

export type ProviderView = z.infer<typeof providerView>;
export type ProviderField = z.infer<typeof fieldView>;

export function describeProviderFields({ settings, secrets }: DestinationProvider): ProviderField[] {
  const { properties = {}, required = [] } = z.toJSONSchema(settings, {
    io: 'input',
    unrepresentable: 'any',
  });
  return Object.entries(properties).map(([name, property]) => {
    const field = typeof property === 'object' ? property : {};
    // A nullable field is an `anyOf` whose first member is the non-null type.
    const { type, enum: choices } = field.anyOf?.[0] ?? field;
    const [mainType] = [type].flat();
    return {
      name,
      label: field.title ?? name,
      help: field.description ?? null,
      type: fieldType.catch('json').parse(mainType === 'integer' ? 'number' : mainType),
      choices: choices?.map(String) ?? null,
      required: required.includes(name),
      secret: secrets.includes(name),
      default: field.default ?? null,
    };
  });
}

/** Returns each provider with the field metadata that its settings form needs. */
export const listProviders = (): { data: ProviderView[] } => ({
  data: Object.entries(DESTINATION_PROVIDERS).map(([kind, definition]) => ({
    kind,
    label: definition.label,
    fields: describeProviderFields(definition),
  })),
});

export const providerList = z.object({ data: z.array(providerView) });

import { z } from 'zod';
import { tryParseJson } from '../../../platform/parse-input.ts';
import type { ApiError } from './client.ts';
import {
  AMOUNT_PROPERTY_NAMES,
  CURRENCY_PROPERTY_NAMES,
  KEY_PROPERTY_NAME,
  type Properties,
} from './properties.ts';

const propertyErrorsSchema = z.array(
  z.object({ name: z.string(), error: z.string(), message: z.string().catch('') }),
);

const VALUE_INDEPENDENT_ERRORS = new Set(['PROPERTY_DOESNT_EXIST', 'READ_ONLY_VALUE']);

/** Returns the rejected properties, from the JSON array that HubSpot embeds in `message`, else from `errors`. */
export function parsePropertyErrors({ message, errors }: ApiError): z.infer<typeof propertyErrorsSchema> {
  return (
    tryParseJson(propertyErrorsSchema, message.slice(message.indexOf('['))) ??
    errors.flatMap(({ code, context, message: detail }) =>
      context.propertyName.map((name) => ({ name, error: code, message: detail })),
    )
  );
}

/** Returns the properties that the account requires and the write lacks. The names are safe to include in an alert. */
export const listMissingRequiredProperties = (error: ApiError): string[] => [
  ...new Set(
    parsePropertyErrors(error)
      .filter(({ name, error: code }) => code.includes('REQUIRED') && /^\w{1,100}$/.test(name))
      .map(({ name }) => name),
  ),
];

export interface WriteValues {
  /** The id of the object to update. If undefined, the object is created or upserted. */
  target?: string;
  properties: Properties;
  /** The names of the properties whose values HubSpot rejected. */
  omittedFields?: string[];
  /** True if HubSpot rejected the email address of a new contact. */
  hasInvalidEmail?: boolean;
}

function omitProperty(values: WriteValues, name: string): void {
  const { [name]: _rejected, ...rest } = values.properties;
  values.properties = rest;
  (values.omittedFields ??= []).push(name);
  // HubSpot would read the amounts in the account's currency.
  if (CURRENCY_PROPERTY_NAMES.includes(name))
    for (const amountName of AMOUNT_PROPERTY_NAMES) if (rest[amountName]) omitProperty(values, amountName);
}

/**
 * Omits values that the account rejects, such as a currency that is not enabled. Rejections that apply to every
 * record are cached; otherwise each batch would be sent twice.
 */
export class RejectedValueCache {
  /** Entries have the format `type.name` or `type.name=value`. */
  readonly #rejectedKeys = new Set<string>();

  /** Omits cached rejected properties from `values`. Returns true if any was omitted. */
  omitCachedValues(type: string, values: WriteValues): boolean {
    if (this.#rejectedKeys.size === 0) return false;
    const rejectedEntries = Object.entries(values.properties).filter(
      ([name, value]) =>
        this.#rejectedKeys.has(`${type}.${name}`) || this.#rejectedKeys.has(`${type}.${name}=${value}`),
    );
    for (const [name] of rejectedEntries) omitProperty(values, name);
    return rejectedEntries.length > 0;
  }

  /**
   * Omits the properties reported in `error`, which applies to at least one of `sent`. Returns true if the request
   * should be retried.
   */
  omitReportedValues(type: string, sent: WriteValues[], error: ApiError): boolean {
    const [singleWrite] = sent.length === 1 ? sent : [];
    let isChanged = false;
    for (const propertyError of parsePropertyErrors(error)) {
      const { name, message } = propertyError;
      if (name === KEY_PROPERTY_NAME) continue;
      if (name === 'email' && singleWrite && !singleWrite.target) {
        singleWrite.hasInvalidEmail = true;
        return false;
      }
      if (VALUE_INDEPENDENT_ERRORS.has(propertyError.error)) this.#rejectedKeys.add(`${type}.${name}`);
      for (const value of propertyError.error === 'INVALID_OPTION'
        ? sent.flatMap((write) => write.properties[name] ?? [])
        : [])
        if (message.startsWith(`"${value}" `) || message.startsWith(`${value} was not `))
          this.#rejectedKeys.add(`${type}.${name}=${value}`);
      if (singleWrite && name in singleWrite.properties) {
        omitProperty(singleWrite, name);
        isChanged = true;
      }
    }
    return sent.filter((values) => this.omitCachedValues(type, values)).length > 0 || isChanged;
  }
}

import { z } from 'zod';
import { InputError } from '../platform/errors.ts';
import { DAY, floorToSecond, SECOND, timeInput } from '../platform/time.ts';
import { scheduleSchema } from '../schedule/parse-schedule.ts';
import { zoneInput } from '../schedule/parse-time-zone.ts';
import { shopDomainSchema } from './domain.ts';
import { mapSettings, type SettingName, type SettingValues } from './setting-table.ts';
import type { ShopSetting } from './setting-types.ts';

export const secret = z
  .string()
  .trim()
  .max(1000)
  .regex(/^[!-~]+$/, 'expected the credential as Shopify shows it, with no spaces');

function createValueSchema(setting: ShopSetting): z.ZodType {
  switch (setting.type) {
    case 'boolean':
      return z.boolean();
    case 'choice':
      return z.enum(Object.keys(setting.choices));
    case 'choiceList': {
      const values = Object.keys(setting.choices);
      const list = z.array(z.enum(values));
      return (setting.minCount ? list.min(setting.minCount) : list).transform((selected) =>
        values.filter((value) => selected.includes(value)),
      );
    }
    case 'textList':
      return z
        .array(z.string().trim().regex(setting.pattern, setting.patternError))
        .max(setting.maxCount)
        .transform((items) => [...new Set(items)].sort());
    case 'duration':
      return z
        .int()
        .min(0)
        .max((setting.maxDays * DAY) / SECOND);
    case 'time':
      return setting.isWholeSecond ? timeInput.transform(floorToSecond) : timeInput;
    case 'schedule':
      return scheduleSchema;
    case 'timeZone':
      return zoneInput;
  }
}

const settingSchemas = mapSettings((setting) => {
  const schema =
    setting.default === null ? createValueSchema(setting).nullable() : createValueSchema(setting);
  return setting.description ? schema.describe(setting.description) : schema;
}) as { [Name in SettingName]: z.ZodType<SettingValues[Name]> };

/** A shop's settings, excluding credentials. */
export const shopSettings = z.strictObject(settingSchemas).partial();

export const shopChanges = shopSettings
  .extend({
    accessToken: secret.optional(),
    clientId: secret.optional(),
    clientSecret: secret.optional(),
    webhookSecret: secret
      .nullable()
      .optional()
      .describe('The secret of the app that the token belongs to, with which Shopify signs its webhooks'),
  })
  .meta({ id: 'ShopChanges' });

export const newShop = shopChanges.extend({ domain: shopDomainSchema });

export type ShopSettings = z.output<typeof shopSettings>;
export type ShopChanges = z.output<typeof shopChanges>;
export type NewShop = z.output<typeof newShop>;

export const DEFAULT_SETTINGS = mapSettings((setting) => setting.default) as Omit<SettingValues, 'syncFrom'>;

export function assertActivePeriod({ startsAt, endsAt }: Pick<ShopSettings, 'startsAt' | 'endsAt'>): void {
  if (startsAt && endsAt && endsAt <= startsAt)
    throw new InputError(
      `endsAt: must be after startsAt (${startsAt.toISOString()}), received ${endsAt.toISOString()}`,
    );
}

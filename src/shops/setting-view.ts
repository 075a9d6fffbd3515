import { z } from 'zod';
import type { Shop } from '../platform/database/prisma.ts';
import { timeOutput } from '../platform/time.ts';
import { mapSettings, type SettingName } from './setting-table.ts';
import type { ShopSetting } from './setting-types.ts';

type JsonValue<Value> = Value extends Date ? string : Value;
type SettingViews = { [Name in SettingName]: JsonValue<Shop[Name]> };

function createViewSchema(setting: ShopSetting): z.ZodType {
  switch (setting.type) {
    case 'boolean':
      return z.boolean();
    case 'choice':
      return z.enum(Object.keys(setting.choices));
    case 'choiceList':
      return z.array(z.enum(Object.keys(setting.choices)));
    case 'textList':
      return z.array(z.string());
    case 'duration':
      return z.int();
    case 'time':
      return setting.default === null ? timeOutput.nullable() : timeOutput;
    case 'schedule':
    case 'timeZone':
      return z.string();
  }
}

/** The schemas of the settings in a response, where `timezone` is the zone in effect. */
export const settingViews = mapSettings(createViewSchema) as {
  [Name in SettingName]: z.ZodType<SettingViews[Name]>;
};

export const toSettingViews = (shop: Shop): SettingViews =>
  mapSettings((_, name) => {
    const value = shop[name];
    return value instanceof Date ? value.toISOString() : value;
  }) as SettingViews;

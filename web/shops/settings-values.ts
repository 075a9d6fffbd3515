import type { ShopView } from '../../src/fleet/shop-view.ts';
import { mapSettings, type SettingName } from '../../src/shops/setting-table.ts';
import type { ShopSetting } from '../../src/shops/setting-types.ts';
import { getChangedFields, toNumberOrNull } from '../forms/values.ts';
import { parseLocalInput, toLocalInput, resolveFormTimeZone } from '../time/local-input.ts';

type ApiValue = ShopView[SettingName] | string[] | undefined;
type FormValue = string | number | boolean | string[];

export type SettingsValues = Record<SettingName, FormValue> & Record<'schedule' | 'timezone', string>;

function toFormValue(setting: ShopSetting, value: ApiValue, zone: string): FormValue {
  if (value === null || value === undefined) return '';
  if (setting.type === 'time') return toLocalInput(String(value), zone);
  return setting.type === 'textList' && Array.isArray(value) ? value.join(', ') : value;
}

function toApiValue(setting: ShopSetting, value: FormValue, zone: string): ApiValue {
  switch (setting.type) {
    case 'timeZone':
      return value || null;
    case 'textList':
      return String(value).match(/[^\s,]+/g) ?? [];
    case 'duration':
      return toNumberOrNull(String(value));
    case 'time':
      // An empty input clears a nullable time, and leaves any other unchanged.
      return parseLocalInput(String(value), zone) ?? setting.default;
    default:
      return value;
  }
}

export const NEW_SETTINGS = mapSettings((setting) =>
  toFormValue(setting, setting.default, 'UTC'),
) as SettingsValues;

/** Returns the form values of `shop`, with its times in `zone`. */
export const getSettingsFormValues = (shop: ShopView, zone = shop.timezone): SettingsValues => ({
  ...(mapSettings((setting, name) => toFormValue(setting, shop[name], zone)) as SettingsValues),
  timezone: shop.timezonePinned ? shop.timezone : '',
});

/** Returns the time zone for a new shop's time inputs. The shop's Shopify time zone is unknown until it is added. */
export const getNewShopTimeZone = ({ timezone }: SettingsValues) => resolveFormTimeZone(timezone);

/** Returns the time zone that `shop` has once `values` are saved, or its current one while the input is incomplete. */
export const getEditedShopTimeZone = ({ timezone }: SettingsValues, shop: ShopView) =>
  timezone.trim() ? resolveFormTimeZone(timezone.trim(), shop.timezone) : shop.shopifyTimezone;

const toRequestBody = (values: SettingsValues, zone: string) =>
  mapSettings((setting, name) => toApiValue(setting, values[name], zone));

/** Returns the settings that differ between `before` and `after`. Time inputs are interpreted in `zone`. */
export const getChangedShopSettings = (before: SettingsValues, after: SettingsValues, zone: string) =>
  getChangedFields(toRequestBody(before, zone), toRequestBody(after, zone));

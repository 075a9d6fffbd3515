import { Checkbox, Group, NativeSelect, Stack, TextInput } from '@mantine/core';
import type { ShopView } from '../../src/fleet/shop-view.ts';
import { SETTING_ENTRIES, type SettingName } from '../../src/shops/setting-table.ts';
import type { ShopSetting } from '../../src/shops/setting-types.ts';
import { DurationInput } from '../forms/duration-input.tsx';
import { ScheduleInput, TimeInput, ZoneInput } from '../forms/inputs.tsx';
import { SideBySide } from '../forms/layout.tsx';
import { SchedulePreview } from '../forms/schedule-preview.tsx';
import type { Fields } from '../forms/values.ts';
import { type SettingsValues, getEditedShopTimeZone, getNewShopTimeZone } from './settings-values.ts';

interface SettingFieldProps {
  form: Fields<SettingsValues>;
  name: SettingName;
  setting: ShopSetting;
  zone: string;
}

const toOptions = (choices: Record<string, string>) =>
  Object.entries(choices).map(([value, label]) => ({ value, label }));

function SettingField({ form, name, setting, zone }: SettingFieldProps) {
  const { section, isVisible, ...texts } = setting.field;
  const props = {
    ...texts,
    ...form.getInputProps(name, { type: setting.type === 'boolean' ? 'checkbox' : 'input' }),
  };
  switch (setting.type) {
    case 'boolean':
      return <Checkbox {...props} />;
    case 'choice':
      return <NativeSelect data={toOptions(setting.choices)} {...props} />;
    case 'choiceList': {
      const checkboxes = toOptions(setting.choices).map((option) => (
        <Checkbox key={option.value} {...option} />
      ));
      return (
        <Checkbox.Group {...props}>
          {section === 'resources' ? (
            <Group my={6}>{checkboxes}</Group>
          ) : (
            <Stack my={6} gap="xs">
              {checkboxes}
            </Stack>
          )}
        </Checkbox.Group>
      );
    }
    case 'textList':
      return <TextInput {...props} />;
    case 'duration':
      return <DurationInput required {...props} />;
    case 'time':
      return <TimeInput zone={zone} {...props} />;
    case 'schedule':
      return <ScheduleInput {...props} />;
    case 'timeZone':
      return <ZoneInput {...props} />;
  }
}

/** Renders the shop settings inputs. `shop` is undefined for a new shop, whose time zone is not yet known. */
export function SettingsFields({ form, shop }: { form: Fields<SettingsValues>; shop?: ShopView }) {
  const zone = shop ? getEditedShopTimeZone(form.values, shop) : getNewShopTimeZone(form.values);
  const shopTimeZone = shop?.shopifyTimezone ?? null;
  const { schedule, timezone } = form.values;
  const renderSection = (section: ShopSetting['field']['section']) =>
    SETTING_ENTRIES.filter(
      ([, { field }]) => field.section === section && (field.isVisible?.(shop) ?? true),
    ).map(([name, setting]) => (
      <SettingField key={name} form={form} name={name} setting={setting} zone={zone} />
    ));
  return (
    <>
      <SideBySide>
        <Stack>{renderSection('schedule')}</Stack>
        {schedule.trim() && <SchedulePreview expression={schedule} timezone={timezone || shopTimeZone} />}
      </SideBySide>
      {renderSection('resources')}
      <SideBySide>{renderSection('polling')}</SideBySide>
      <SideBySide>{renderSection('details')}</SideBySide>
      {renderSection('options')}
    </>
  );
}

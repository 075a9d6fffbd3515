// The types of entry in the table of shop settings.

interface BaseSetting {
  /** The description of the API's field. */
  description?: string;
  /** The flag of `shops add`, which is the setting's name in kebab case. */
  flag: {
    help: string;
    /** The placeholder of the flag's value. A boolean has none. */
    argument?: string;
    /** Booleans only: adds a `--no-` flag with this help. */
    negatedHelp?: string;
  };
  /** The column of an imported sheet, whose heading may always be the setting's name. */
  column?: {
    /** Other headings, separated by spaces, each in lower case without punctuation. */
    aliases?: string;
    /** Headings that agencies also use for contracts, billing or staffing. They are reported, not imported. */
    ambiguousNames?: string;
  };
  /** The field of the dashboard's forms. Within a section, fields have the table's order. */
  field: {
    section: 'schedule' | 'resources' | 'polling' | 'details' | 'options';
    label: string;
    description?: string;
    placeholder?: string;
    /** `shop` is undefined in the form for a new shop. */
    isVisible?: (shop?: { credentialKind: string }) => boolean;
  };
}

interface BooleanSetting extends BaseSetting {
  type: 'boolean';
  default: boolean;
}

interface ChoiceSetting<Value extends string = string> extends BaseSetting {
  type: 'choice';
  /** The label of each value. */
  choices: Record<Value, string>;
  default: Value;
  /** Converts other spellings in a sheet's lower-case cell to a value. */
  normalizeCell?: (cell: string) => string;
}

/** A subset of `choices`, stored in their order. */
interface ChoiceListSetting<Value extends string = string> extends BaseSetting {
  type: 'choiceList';
  choices: Record<Value, string>;
  minCount?: number;
  default: Value[];
}

/** A sorted set of strings that match `pattern`. */
interface TextListSetting extends BaseSetting {
  type: 'textList';
  pattern: RegExp;
  patternError: string;
  maxCount: number;
  default: string[];
}

/** A whole number of seconds. */
export interface DurationSetting extends BaseSetting {
  type: 'duration';
  maxDays: number;
  /** In a sheet, a smaller number without a unit is ambiguous: it could be minutes or hours. */
  minUnitlessSeconds: number;
  default: number;
}

export interface TimeSetting extends BaseSetting {
  type: 'time';
  /** Makes the setting nullable. Without it, `createShop` supplies the default. */
  default?: null;
  /** The end of the day that a date without a time denotes. */
  dayBoundary: 'start' | 'end';
  isWholeSecond?: true;
}

interface ScheduleSetting extends BaseSetting {
  type: 'schedule';
  default: string;
}

/** Null follows the zone that Shopify reports. */
interface TimeZoneSetting extends BaseSetting {
  type: 'timeZone';
  default: null;
}

export type ShopSetting =
  | BooleanSetting
  | ChoiceSetting
  | ChoiceListSetting
  | TextListSetting
  | DurationSetting
  | TimeSetting
  | ScheduleSetting
  | TimeZoneSetting;

/** The types of setting that fit a column of type `Value`. An enum column requires a label for each of its values. */
export type SettingForColumn<Value> = [Value] extends [boolean]
  ? BooleanSetting
  : [Value] extends [number]
    ? DurationSetting
    : [Value] extends [Date | null]
      ? TimeSetting
      : [Value] extends [(infer Item extends string)[]]
        ? string extends Item
          ? TextListSetting
          : ChoiceListSetting<Item>
        : string extends Value
          ? ScheduleSetting | TimeZoneSetting
          : ChoiceSetting<Value & string>;

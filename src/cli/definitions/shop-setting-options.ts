import type { Command } from 'commander';
import { SETTING_ENTRIES } from '../../shops/setting-table.ts';
import { parseList, parseSeconds } from './option-parsers.ts';

/** Adds an option for each shop setting to `command`. */
export function addShopSettingOptions(command: Command): Command {
  for (const [name, setting] of SETTING_ENTRIES) {
    const { argument, help, negatedHelp } = setting.flag;
    const flagName = name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
    const flags = setting.type === 'boolean' ? `--${flagName}` : `--${flagName} <${argument ?? 'value'}>`;
    if (setting.type === 'duration')
      command.option(flags, `${help} (default: ${setting.default})`, parseSeconds);
    else if (setting.type === 'choiceList' || setting.type === 'textList')
      command.option(flags, help, parseList);
    else command.option(flags, help);
    if (negatedHelp) command.option(`--no-${flagName}`, negatedHelp);
  }
  return command;
}

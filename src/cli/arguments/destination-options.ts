import { InputError } from '../../platform/errors.ts';
import type { Invocation } from '../invocation.ts';
import { readSecret } from '../terminal/input.ts';
import { parsePairs, type ProviderOptions } from './provider-settings.ts';
import { parseTransformOptions, type TransformOptions } from './transforms.ts';

/** The options of `destinations add` and `destinations update`. Any other option is a setting of the same name. */
export interface DestinationOptions extends ProviderOptions, TransformOptions {
  url?: string;
  shops?: string[];
  allShops?: boolean;
  header?: string[];
  headerEnv?: string[];
}

/** Returns the settings that `options` sets, except the shop scope and those that depend on the provider. */
export async function parseDestinationOptions(
  invocation: Invocation,
  options: DestinationOptions,
): Promise<Record<string, unknown>> {
  const { url, shops, allShops, header, headerEnv, kind, set, setEnv, filter, template, field, ...settings } =
    options;
  if (shops && allShops) throw new InputError('shops: --shops and --all-shops are mutually exclusive');
  const headers = parsePairs(invocation, 'header', ':', header, headerEnv);
  return {
    ...settings,
    ...parseTransformOptions({ filter, template, field }),
    ...(url !== undefined && { url: url === '-' ? await readSecret('URL', invocation) : url }),
    ...(headers.length > 0 && { headers: Object.fromEntries(headers) }),
  };
}

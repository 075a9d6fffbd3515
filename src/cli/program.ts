import { Command } from 'commander';
import { VERSION } from '../platform/version.ts';
import { defineApiKeyCommands } from './definitions/api-keys.ts';
import { defineAppCommands } from './definitions/apps.ts';
import { defineConfigCommands } from './definitions/config.ts';
import { defineDestinationCommands } from './definitions/destinations.ts';
import { formatExamples } from './definitions/option-parsers.ts';
import { defineOperationCommands } from './definitions/operation.ts';
import { definePrivacyCommands } from './definitions/privacy.ts';
import { defineShopCommands } from './definitions/shops.ts';
import { defineRunCommands } from './definitions/runs.ts';
import type { ActionFactory } from './invocation.ts';

const QUICK_START_EXAMPLES = formatExamples(
  'tidemark demo',
  'tidemark destinations add https://crm.example.com/hook --shops acme',
  'tidemark apps add Acme --client-id ID --shops acme',
  'tidemark apps invite Acme',
  'tidemark serve',
);

const HELP_FOOTER = `
Settings come from the environment and from .env. Commands work whether or not
a server is running on the same data. A shop or a destination may be given by
its name, or by a part that fits no other.

Exit codes: 0 done, 1 something is not in order, 2 bad input, 3 cannot run,
130 interrupted.`;

export function createProgram(createAction: ActionFactory): Command {
  const program = new Command('tidemark')
    .description(
      'Polls Shopify shops and forwards each abandoned checkout, order and customer to your CRM, once.',
    )
    .version(VERSION)
    .option('--json', 'print results and errors as JSON')
    .configureHelp({ showGlobalOptions: true })
    // Usage errors are thrown instead of printed, and reported like any other error.
    .configureOutput({ outputError: () => undefined })
    .exitOverride()
    .addHelpText('after', `${QUICK_START_EXAMPLES}\n${HELP_FOOTER}`);
  for (const defineCommands of [
    defineOperationCommands,
    defineAppCommands,
    defineShopCommands,
    defineDestinationCommands,
    defineConfigCommands,
    defineRunCommands,
    definePrivacyCommands,
    defineApiKeyCommands,
  ])
    defineCommands(program, createAction);
  return program;
}

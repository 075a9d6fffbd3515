import type { Command } from 'commander';
import type { ActionFactory } from '../invocation.ts';
import { formatExamples, parseList, collectValues } from './option-parsers.ts';

const APP_ARGUMENT = ['<app>', 'its id, name or client id'] as const;
const SCOPES_OPTION = [
  '--optional-scopes <list>',
  'any of read_products (default), read_all_orders and read_customer_merge',
  parseList,
] as const;
const ANY_SHOP_OPTION = [
  '--any-shop',
  'serve any shop that no other app holds, as a public app does',
] as const;
const SECRET_SOURCE = 'comes from TIDEMARK_APP_SECRET if that is set, and otherwise from stdin.';

export function defineAppCommands(program: Command, createAction: ActionFactory): void {
  const apps = program
    .command('apps')
    .description('store the Shopify apps that shops install, one for each client');

  apps
    .command('add')
    .summary('store an app, and print what to tell Shopify about it')
    .description(`Store an app, and print what to tell Shopify about it. Its client secret ${SECRET_SOURCE}`)
    .argument('<name>', "what to call it, such as the client's name")
    .requiredOption('--client-id <id>', "from the app's settings in Shopify's Dev Dashboard")
    .option('--shops <list>', 'the shops that it may serve', parseList)
    .option(...ANY_SHOP_OPTION)
    .option(...SCOPES_OPTION)
    .addHelpText(
      'after',
      formatExamples('tidemark apps add Acme --client-id ID --shops acme   # prompts for the secret'),
    )
    .action(createAction(() => import('../commands/apps.ts'), 'addAppCommand'));

  apps
    .command('list')
    .description('list apps with their shops')
    .addHelpText('after', formatExamples("tidemark apps list --json | jq -r '.data[].awaitedShops[]'"))
    .action(createAction(() => import('../commands/apps-list.ts'), 'listAppsCommand'));

  apps
    .command('setup')
    .description("print the values for an app's settings in Shopify")
    .argument(...APP_ARGUMENT)
    .option('--toml', 'print its shopify.app.toml instead')
    .addHelpText(
      'after',
      formatExamples('tidemark apps setup Acme --toml > shopify.app.toml && shopify app deploy'),
    )
    .action(createAction(() => import('../commands/apps.ts'), 'showSetupCommand'));

  apps
    .command('invite')
    .description('print the link with which a shop installs an app')
    .argument(...APP_ARGUMENT)
    .argument('[shop]', 'not needed if the app lists only one')
    .option(
      '--destination <destination>',
      'the name or id of one to join, or the URL of a new one for this shop alone',
    )
    .option('--kind <kind>', 'a new CRM for this shop alone, whose key is read from stdin')
    .option('--set <setting>', '"name=value", for any setting of the kind; may be repeated', collectValues)
    .option('--set-env <setting>', '"name=VARIABLE", for a secret value; may be repeated', collectValues)
    .option('--wait', 'stay until the shop has installed it')
    .addHelpText(
      'after',
      formatExamples(
        'tidemark apps invite Acme --destination https://crm.example.com/hook --wait',
        'tidemark apps invite Acme --kind klaviyo < key.txt',
      ),
    )
    .action(createAction(() => import('../commands/apps-invite.ts'), 'createInvitationCommand'));

  apps
    .command('update')
    .description("change an app's settings")
    .argument(...APP_ARGUMENT)
    .option('--name <name>', 'what to call it')
    .option('--client-id <id>', 'only while no shop has it installed')
    .option('--shops <list>', 'all the shops that it may serve', parseList)
    .option(...ANY_SHOP_OPTION)
    .option(...SCOPES_OPTION)
    .option('--secret', 'replace a mistyped or leaked secret at once, read as by add')
    .option('--forget-previous-secret', 'end a rotation, once the old secret is revoked in Shopify')
    .addHelpText('after', formatExamples('tidemark apps update Acme --shops acme,acme-outlet'))
    .action(createAction(() => import('../commands/apps.ts'), 'updateAppCommand'));

  apps
    .command('rotate-secret')
    .summary('give an app a new secret, and go on accepting the one that it had')
    .description(
      `Give an app a new secret, and go on accepting the one that it had. The new one ${SECRET_SOURCE}`,
    )
    .argument(...APP_ARGUMENT)
    .addHelpText('after', formatExamples('tidemark apps rotate-secret Acme < new-secret.txt'))
    .action(createAction(() => import('../commands/apps.ts'), 'rotateSecretCommand'));

  apps
    .command('remove')
    .description('remove an app that no shop has installed')
    .argument(...APP_ARGUMENT)
    .addHelpText('after', formatExamples('tidemark apps remove Acme'))
    .action(createAction(() => import('../commands/apps.ts'), 'removeAppCommand'));
}

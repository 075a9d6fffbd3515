import type { Command } from 'commander';
import type { ActionFactory } from '../invocation.ts';
import { formatExamples } from './option-parsers.ts';
import { addShopSettingOptions } from './shop-setting-options.ts';

export function defineShopCommands(program: Command, createAction: ActionFactory): void {
  const shops = program.command('shops').description('add, list, import, pause, resume and remove shops');

  const addCommand = shops
    .command('add')
    .summary('add a shop, once Shopify has accepted its credentials')
    .description(
      'Add a shop, once Shopify has accepted its credentials. The access token, or with --client-id the ' +
        'client secret, comes from TIDEMARK_SHOP_SECRET if that is set, and otherwise from stdin. ' +
        "A time without an offset is in the shop's zone.",
    )
    .argument('<shop>', 'acme, acme.myshopify.com or its admin URL')
    .option('--client-id <id>', 'use client credentials')
    .option('--update', 'give new credentials to a shop that has been added already')
    .option(
      '--destination <destination>',
      "a URL for this shop alone, or an existing destination's id or name",
    )
    .option('--webhook-secret-env <variable>', "the variable that holds the secret of the token's app");
  addShopSettingOptions(addCommand)
    .addHelpText(
      'after',
      formatExamples(
        'tidemark shops add acme                       # prompts for the token',
        'tidemark shops add acme --destination https://crm.example.com/hooks/acme',
        'tidemark shops add acme --track changes < token.txt',
        'tidemark shops add acme --update < new-token.txt',
      ),
    )
    .action(createAction(() => import('../commands/shops-add.ts'), 'addShopCommand'));

  shops
    .command('list')
    .description('list shops')
    .option('--status <list>', 'only these, such as late,failing')
    .option('--delivery <list>', 'only these delivery statuses, such as failing,none')
    .option('--search <text>', 'part of a domain or name')
    .addHelpText(
      'after',
      formatExamples("tidemark shops list --status paused --json | jq -r '.data[].domain'"),
    )
    .action(createAction(() => import('../commands/shops-list.ts'), 'listShopsCommand'));

  shops
    .command('report')
    .description('show revenue, abandoned value and recovered revenue, by day')
    .argument('<shop>')
    .option(
      '--period <name>',
      'today, yesterday, last-7-days, last-30-days (default), this-month or last-month',
    )
    .option('--from <day>', "the first day, in the shop's time zone")
    .option('--to <day>', 'the last day (default: the first)')
    .option('--csv', 'print CSV')
    .addHelpText('after', formatExamples('tidemark shops report acme --period last-month --csv > acme.csv'))
    .action(createAction(() => import('../commands/shops-report.ts'), 'showReportCommand'));

  shops
    .command('count')
    .description("compare the records of some days with Shopify's own count; exits with 1 if any is lost")
    .argument('<shop>')
    .option('--from <day>', "the first day, in the shop's time zone (default: today)")
    .option('--to <day>', 'the last day (default: the first)')
    .option('--csv', 'print CSV')
    .option('--timeout <duration>', 'how long to wait for Shopify', '10m')
    .addHelpText(
      'after',
      formatExamples('tidemark shops count acme --from 2027-01-01 --to 2027-01-31 --csv > january.csv'),
    )
    .action(createAction(() => import('../commands/shops-count.ts'), 'countRecordsCommand'));

  shops
    .command('import')
    .description('add or update the shops of a CSV or .xlsx file; safe to repeat')
    .argument('<file>', 'columns: domain, accessToken, destination and any setting; - for stdin')
    .option('--dry-run', 'check every row, with Shopify too, and change nothing')
    .option('--encoding <name>', 'such as windows-1251 (default: detected)')
    .addHelpText('after', formatExamples('tidemark shops import shops.csv --dry-run'))
    .action(createAction(() => import('../commands/shops-import.ts'), 'importShopsCommand'));

  shops
    .command('imports')
    .description('list the earlier imports, or show the report of one')
    .argument('[id]', "an import's id")
    .addHelpText('after', formatExamples('tidemark shops imports'))
    .action(createAction(() => import('../commands/shops-import.ts'), 'showImportsCommand'));

  for (const [action, description] of [
    ['pause', 'stop polling shops'],
    ['resume', 'poll shops again, from where they stopped'],
  ] as const) {
    shops
      .command(action)
      .description(description)
      .argument('<shops...>', 'names or domains')
      .addHelpText('after', formatExamples(`tidemark shops ${action} acme globex`))
      .action(createAction(() => import('../commands/shops-pause.ts'), `${action}ShopsCommand`));
  }

  shops
    .command('remove')
    .description('remove a shop with its events and deliveries, pending ones too')
    .argument('<shop>', 'a name or domain')
    .option(
      '--cascade',
      'also remove the destinations, apps, channels, keys and invitations that served only it',
    )
    .option('-y, --yes', 'skip the confirmation prompt; a partial name is then rejected')
    .addHelpText(
      'after',
      formatExamples('tidemark shops remove acme --cascade', 'tidemark shops remove acme --yes'),
    )
    .action(createAction(() => import('../commands/shops-remove.ts'), 'removeShopCommand'));
}

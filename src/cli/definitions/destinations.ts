import type { Command } from 'commander';
import type { ActionFactory } from '../invocation.ts';
import { formatExamples, parseList, parseNumber, parseNumberList, collectValues } from './option-parsers.ts';

const addTransformOptions = (command: Command): Command =>
  command
    .option(
      '--filter <rule>',
      '"path op value", no-test-orders, only-with-consent or no-history; may be repeated',
      collectValues,
    )
    .option('--template <json>', 'a webhook’s body with {{path}} for values, or @FILE')
    .option('--field <field>', '"name=path", a further property for a CRM; may be repeated', collectValues);

const addSettingOptions = (command: Command): Command =>
  addTransformOptions(command)
    .option('--set <setting>', '"name=value", for any setting of the kind; may be repeated', collectValues)
    .option('--set-env <setting>', '"name=VARIABLE", for a secret value; may be repeated', collectValues)
    .option('--name <name>', 'what to call it')
    .option('--shops <list>', 'the shops whose records it gets, by domain or name', parseList)
    .option('--all-shops', 'every shop instead, those added later too')
    .option('--events <list>', 'only these event types (default: all)', parseList)
    .option('--header <header>', '"Name: value"; may be repeated', collectValues)
    .option('--header-env <header>', '"Name: VARIABLE", for a secret value; may be repeated', collectValues)
    .option('--method <method>', 'POST (default), PUT or PATCH')
    .option('--format <format>', 'nested (default) or flat')
    .option('--batch-size <n>', 'events in a request (default: 1)', parseNumber)
    .option('--timeout-seconds <n>', 'for a request (default: 30)', parseNumber)
    .option('--expected-statuses <list>', 'what counts as taken (default: any 2xx)', parseNumberList)
    .option('--rate-per-second <n>', 'requests at most (default: no cap)', parseNumber)
    .option('--concurrency <n>', 'requests at once (default: 8)', parseNumber)
    .option('--disabled', 'let events wait for it');

export function defineDestinationCommands(program: Command, createAction: ActionFactory): void {
  const destinations = program
    .command('destinations')
    .description('add, update, list, test and remove CRMs and webhooks');

  addSettingOptions(destinations.command('add'))
    .description('add a destination, and print a webhook’s signing secret this once')
    .argument('[url]', 'the webhook; - reads it from stdin')
    .option('--kind <kind>', 'webhook (default) or a CRM, whose key is read from stdin')
    .addHelpText(
      'after',
      formatExamples(
        'tidemark destinations add https://crm.example.com/hook --name "Acme CRM" --shops acme',
        "tidemark destinations add - --all-shops --header-env 'X-Api-Key: CRM_KEY' < url.txt",
      ),
    )
    .action(createAction(() => import('../commands/destinations-add.ts'), 'addDestinationCommand'));

  addSettingOptions(destinations.command('update'))
    .description('change the given settings; a list, such as the headers or the filter, is replaced whole')
    .argument('<destination>', 'its name or id')
    .option('--url <url>', 'the webhook; - reads it from stdin')
    .option('--enabled', 'send the waiting events and all later ones')
    .option('--unset <list>', 'return these settings to their defaults', parseList)
    .addHelpText(
      'after',
      formatExamples(
        'tidemark destinations update "Acme CRM" --shops acme,acme-eu --unset filter',
        'tidemark destinations update Klaviyo --set listId=Y6nRLr --set apiKey=- < key.txt',
      ),
    )
    .action(createAction(() => import('../commands/destinations-update.ts'), 'updateDestinationCommand'));

  destinations
    .command('list')
    .description('list destinations with their last result')
    .addHelpText('after', formatExamples("tidemark destinations list --json | jq '.data[].dead'"))
    .action(createAction(() => import('../commands/destinations.ts'), 'listDestinationsCommand'));

  destinations
    .command('test')
    .description('send a sample event, and show the request and the reply')
    .argument('[destination]', 'its name or id; not needed if there is only one')
    .option('--type <type>', 'of the event, such as checkout.abandoned')
    .addHelpText('after', formatExamples('tidemark destinations test --type order.created'))
    .action(createAction(() => import('../commands/destinations.ts'), 'testDestinationCommand'));

  addTransformOptions(destinations.command('preview'))
    .description('show what a filter, a template or fields make of a stored record, and send nothing')
    .argument('[destination]', 'its name or id, to start from its settings')
    .option('--type <type>', 'take the latest event of this type (default: order.created)')
    .option('--shop <shop>', 'take it from this shop')
    .option('--event <id>', 'take this event instead')
    .option('--url <url>', 'fill the {{path}} placeholders of this webhook URL')
    .addHelpText(
      'after',
      formatExamples(
        "tidemark destinations preview --filter 'data.totalPrice gte 100' --template @lead.json",
      ),
    )
    .action(createAction(() => import('../commands/destinations-preview.ts'), 'showPreviewCommand'));

  destinations
    .command('paths')
    .description('list the paths that filters, templates and fields can use')
    .addHelpText('after', formatExamples('tidemark destinations paths | grep -i phone'))
    .action(createAction(() => import('../commands/destinations-preview.ts'), 'listPathsCommand'));

  destinations
    .command('remove')
    .description('remove a destination with its deliveries, pending ones too')
    .argument('<destination>', 'its name or id')
    .option('-y, --yes', 'skip the confirmation prompt; a partial name is then rejected')
    .addHelpText('after', formatExamples('tidemark destinations remove "Acme CRM" --yes'))
    .action(createAction(() => import('../commands/destinations.ts'), 'removeDestinationCommand'));
}

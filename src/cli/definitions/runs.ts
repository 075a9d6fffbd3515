import { type Command, Option } from 'commander';
import type { ActionFactory } from '../invocation.ts';
import { formatExamples, parseList } from './option-parsers.ts';

const BACKFILL_START_OPTIONS = ['from', 'to', 'destination', 'includeConsent'];

const createTimeoutOption = (subject: string): Option =>
  new Option('--timeout <duration>', `stop waiting for ${subject} after this long`).default('5m');

export function defineRunCommands(program: Command, createAction: ActionFactory): void {
  program
    .command('sync')
    .description('poll now, deliver, send the alerts that result, and exit')
    .argument('[shop]', 'even a paused one (default: every shop that is not paused)')
    .option('--due', 'run only what is due: polls, sweeps, scheduled calls and digests')
    .addOption(createTimeoutOption('runs and deliveries'))
    .addHelpText(
      'after',
      formatExamples('tidemark sync acme', '*/5 * * * *  cd /srv/tidemark && tidemark sync --due'),
    )
    .action(createAction(() => import('../commands/sync.ts'), 'syncShopsCommand'));

  program
    .command('backfill')
    .description("read a shop's older records from Shopify, and forward the new ones or fill one destination")
    .argument('[shop]', 'a name or domain')
    .option(
      '--from <time>',
      "a date (in UTC), or a time, which is in the shop's zone unless it has an offset",
    )
    .option('--to <time>', 'up to, but not including (default: now)')
    .option('--destination <name>', 'send the whole range to this destination alone, even if sent before')
    .option('--include-consent', 'with --destination: also write existing subscriptions to a CRM')
    .addOption(new Option('--resume <run>', 'go on with a backfill').conflicts(BACKFILL_START_OPTIONS))
    .addOption(
      new Option('--cancel <run>', 'end a backfill').conflicts([...BACKFILL_START_OPTIONS, 'resume']),
    )
    .addOption(createTimeoutOption('deliveries'))
    .addHelpText(
      'after',
      formatExamples(
        'tidemark backfill acme --from 2026-01-01 --to 2026-02-01',
        'tidemark backfill acme --from 2026-01-01 --destination "Acme CRM" --include-consent',
        'tidemark backfill --resume run_4f2a',
      ),
    )
    .action(createAction(() => import('../commands/backfill.ts'), 'runBackfillCommand'));

  program
    .command('verify')
    .description("compare a shop's orders and unsubscribes with its CRMs, and exit with 1 on a difference")
    .argument('<shop>', 'a name or domain')
    .option('--destination <name>', 'its name or id (default: every CRM destination of the shop)')
    .option('--from <day>', "the first day, in the shop's time zone (default: 6 days before --to)")
    .option('--to <day>', 'the last day, inclusive (default: today)')
    .option('--repair', 'send the differing records again, as history')
    .addOption(createTimeoutOption('the verification and its deliveries'))
    .addHelpText(
      'after',
      formatExamples(
        'tidemark verify acme',
        'tidemark verify acme --from 2026-01-01 --to 2026-01-31 --repair',
      ),
    )
    .action(createAction(() => import('../commands/verify.ts'), 'runVerifyCommand'));

  program
    .command('repair')
    .description('send again, as updates, the records whose withheld fields Shopify has since granted')
    .argument('<shop>', 'a name or domain')
    .addOption(createTimeoutOption('the repair and its deliveries'))
    .addHelpText('after', formatExamples('tidemark repair acme'))
    .action(createAction(() => import('../commands/repair.ts'), 'runRepairCommand'));

  program
    .command('replay')
    .description('send dead deliveries, stored events that were never sent, or all events since a time')
    .argument('[destination]', 'its name or id; not needed if there is only one')
    .option('--dead', 'the deliveries that failed every retry')
    .addOption(new Option('--unsent', 'the stored events that it takes and has never had').conflicts('dead'))
    .option('--since <time>', 'only events stored since this time with its offset, or this day in UTC')
    .option('--shops <list>', 'only the events of these shops', parseList)
    .addOption(
      new Option('--delivery <id>', 'this delivery alone').conflicts(['dead', 'unsent', 'since', 'shops']),
    )
    .addOption(createTimeoutOption('deliveries'))
    .addHelpText(
      'after',
      formatExamples(
        'tidemark replay --dead',
        'tidemark replay "Acme CRM" --unsent',
        'tidemark replay dst_7bf6 --since 2026-01-31',
      ),
    )
    .action(createAction(() => import('../commands/replay.ts'), 'replayDeliveriesCommand'));

  program
    .command('runs')
    .description('list polls, sweeps and backfills')
    .command('list')
    .description('list the latest runs, newest first')
    .argument('[shop]', 'a name or domain (default: every shop)')
    .option('--kind <kind>', 'such as poll, sweep or backfill')
    .option('--status <status>', 'queued, running, succeeded or failed')
    .option('--limit <n>', 'how many, up to 250', '20')
    .addHelpText('after', formatExamples('tidemark runs list acme --status failed'))
    .action(createAction(() => import('../commands/runs-list.ts'), 'listRunsCommand'));
}

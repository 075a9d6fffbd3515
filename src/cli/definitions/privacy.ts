import type { Command } from 'commander';
import type { ActionFactory } from '../invocation.ts';
import { formatExamples } from './option-parsers.ts';

export function definePrivacyCommands(program: Command, createAction: ActionFactory): void {
  const privacy = program.command('privacy').description("export or erase a buyer's data");

  const defineBuyerCommand = (name: string): Command =>
    privacy
      .command(name)
      .argument('<shop>', 'a name or domain')
      .option('--email <email>', "the buyer's email")
      .option('--phone <phone>', "the buyer's phone number")
      .option('--customer-id <id>', "the buyer's id in Shopify");

  defineBuyerCommand('export')
    .description('print all that is stored of a buyer, as JSON')
    .addHelpText('after', formatExamples('tidemark privacy export acme --email ada@example.com > ada.json'))
    .action(createAction(() => import('../commands/privacy-buyer.ts'), 'exportBuyerCommand'));

  defineBuyerCommand('erase')
    .description("erase a buyer's events, with the deliveries that have not gone out")
    .option('-y, --yes', 'skip the confirmation prompt; a partial shop name is then rejected')
    .addHelpText(
      'after',
      formatExamples('tidemark privacy erase acme --email ada@example.com --phone +4915112345678'),
    )
    .action(createAction(() => import('../commands/privacy-buyer.ts'), 'eraseBuyerCommand'));

  privacy
    .command('receipts')
    .description('print a receipt for each erasure, with which it can be repeated after a restore')
    .addHelpText('after', formatExamples('tidemark privacy receipts > erasures.txt'))
    .action(createAction(() => import('../commands/privacy-receipts.ts'), 'listReceiptsCommand'));

  privacy
    .command('erase-again')
    .description('repeat erasures after a restore that lacks their receipt files; safe to repeat')
    .argument('<file>', "Tidemark's log, or what `privacy receipts` printed; - for stdin")
    .addHelpText(
      'after',
      formatExamples(
        'tidemark privacy erase-again erasures.txt',
        'journalctl -u tidemark | tidemark privacy erase-again -',
      ),
    )
    .action(createAction(() => import('../commands/privacy-receipts.ts'), 'repeatErasuresCommand'));
}

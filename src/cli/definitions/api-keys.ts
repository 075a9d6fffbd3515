import type { Command } from 'commander';
import type { ActionFactory } from '../invocation.ts';
import { formatExamples, parseList } from './option-parsers.ts';

export function defineApiKeyCommands(program: Command, createAction: ActionFactory): void {
  const apiKeys = program.command('api-keys').description('create, list and revoke API keys');

  apiKeys
    .command('create')
    .description('create a key for a colleague, a client or a program')
    .argument('<name>', 'shown in the audit log')
    .option('--shops <list>', 'the shops that it can access, by domain or name', parseList)
    .option('--all-shops', 'every shop instead, and installation-wide settings')
    .option('--read-only', 'allow no changes')
    .option('--expires-at <time>', 'when it expires (default: in 90 days)')
    .addHelpText(
      'after',
      formatExamples('tidemark api-keys create "Acme marketing" --shops acme --read-only'),
    )
    .action(createAction(() => import('../commands/api-keys.ts'), 'createApiKeyCommand'));

  apiKeys
    .command('list')
    .description('list keys, newest first')
    .addHelpText('after', formatExamples('tidemark api-keys list'))
    .action(createAction(() => import('../commands/api-keys.ts'), 'listApiKeysCommand'));

  apiKeys
    .command('revoke')
    .description('revoke a key and all keys created with it')
    .argument('<id>', 'from `tidemark api-keys list`')
    .option('-y, --yes', 'do not ask')
    .addHelpText('after', formatExamples('tidemark api-keys revoke KEY_ID'))
    .action(createAction(() => import('../commands/api-keys.ts'), 'revokeApiKeyCommand'));
}

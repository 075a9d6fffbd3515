import type { Command } from 'commander';
import type { ActionFactory } from '../invocation.ts';
import { formatExamples } from './option-parsers.ts';

export function defineConfigCommands(program: Command, createAction: ActionFactory): void {
  const config = program
    .command('config')
    .description('export and apply shops, destinations and the rest as one YAML file');

  config
    .command('export')
    .description('print the configuration as YAML, without secrets')
    .option('--secret-variables', 'refer to each secret as ${NAME}, to set up another installation')
    .addHelpText('after', formatExamples('tidemark config export > tidemark.yaml'))
    .action(createAction(() => import('../commands/config.ts'), 'exportConfigCommand'));

  config
    .command('apply')
    .description('create and update what the file lists; an invalid file changes nothing')
    .argument('<file>', 'the YAML file; - reads it from stdin')
    .option('--dry-run', 'check the file and its credentials, print the changes, and make none')
    .option('--prune', 'also remove, with its data, what is missing from a list that the file has')
    .option('--secrets <file>', 'NAME=value lines for ${NAME}, in addition to the environment')
    .addHelpText(
      'after',
      formatExamples(
        'tidemark config apply tidemark.yaml --dry-run --prune',
        'tidemark config apply tidemark.yaml --secrets secrets.env',
      ),
    )
    .action(createAction(() => import('../commands/config.ts'), 'applyConfigCommand'));

  config
    .command('schema')
    .description('print the JSON Schema of the file, for editors')
    .addHelpText('after', formatExamples('tidemark config schema > tidemark.schema.json'))
    .action(createAction(() => import('../commands/config.ts'), 'printConfigSchemaCommand'));
}

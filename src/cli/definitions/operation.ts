import { type Command, Option } from 'commander';
import type { ActionFactory } from '../invocation.ts';
import { formatExamples } from './option-parsers.ts';

const PAUSED_HELP = 'make no outgoing request until `tidemark resume`, as for a rehearsal';

export function defineOperationCommands(program: Command, createAction: ActionFactory): void {
  program
    .command('serve')
    .description('run the scheduler, the workers, the API and the dashboard')
    .addOption(
      new Option('--role <role>', 'the part that this process takes')
        .choices(['web', 'worker', 'all'])
        .default('all'),
    )
    .addHelpText('after', formatExamples('tidemark serve', 'PORT=3001 tidemark serve --role worker'))
    .action(createAction(() => import('../commands/serve.ts'), 'runServerCommand'));

  program
    .command('demo')
    .description('watch Tidemark work on 22 simulated shops, apart from real data')
    .addHelpText('after', formatExamples('PORT=4000 tidemark demo'))
    .action(createAction(() => import('../commands/demo.ts'), 'runDemoCommand'));

  program
    .command('status')
    .description('say whether every shop is caught up; exits with 1 if one is in trouble')
    .addHelpText('after', formatExamples('tidemark status --json | jq .inTrouble'))
    .action(createAction(() => import('../commands/status.ts'), 'showStatusCommand'));

  program
    .command('doctor')
    .description('check the settings, the database, each token and scope, and each destination')
    .option('--send-test', 'also send a sample event to each enabled destination')
    .addHelpText('after', formatExamples('tidemark doctor --send-test'))
    .action(createAction(() => import('../commands/doctor.ts'), 'runDoctorCommand'));

  program
    .command('backup')
    .description('save the database to a file, also while a server is running')
    .argument('<file>', 'where to write it')
    .addHelpText('after', formatExamples('tidemark backup tidemark-$(date +%F).backup'))
    .action(createAction(() => import('../commands/backup.ts'), 'createBackupCommand'));

  program
    .command('restore')
    .description('load a backup into an empty database or a new data directory')
    .argument('<file>', 'what `tidemark backup` wrote')
    .option('--paused', PAUSED_HELP)
    .addHelpText(
      'after',
      formatExamples(
        'DATABASE_URL=postgresql://db.example.com/tidemark tidemark restore monday.backup',
        'TIDEMARK_DATA_DIR=/srv/rehearsal tidemark restore monday.backup --paused',
      ),
    )
    .action(createAction(() => import('../commands/restore.ts'), 'restoreBackupCommand'));

  program
    .command('restored')
    .summary("say that the database was put back from a disk's snapshot")
    .description(
      "Say that the database was put back from a disk's snapshot, the one kind of restore that Tidemark may not " +
        'notice by itself. Run it before you start Tidemark.',
    )
    .option('--paused', PAUSED_HELP)
    .addHelpText('after', formatExamples('tidemark restored && tidemark serve'))
    .action(createAction(() => import('../commands/restore.ts'), 'recordRestoreCommand'));

  program
    .command('resume')
    .description('start polling and sending after a restore with --paused')
    .addHelpText('after', formatExamples('tidemark resume'))
    .action(createAction(() => import('../commands/restore.ts'), 'resumeCommand'));

  program
    .command('keys')
    .description('rotate the encryption key')
    .command('rotate')
    .summary('encrypt everything under a new key')
    .description(
      'Encrypt everything under a new key. It can be interrupted, and run again. A generated key is replaced ' +
        'in the data directory; stop the server first. For a key in the environment, give the new and the old one.',
    )
    .addHelpText(
      'after',
      formatExamples(
        'tidemark keys rotate',
        'TIDEMARK_ENCRYPTION_KEY=$NEW TIDEMARK_PREVIOUS_ENCRYPTION_KEYS=$OLD tidemark keys rotate',
      ),
    )
    .action(createAction(() => import('../commands/keys-rotate.ts'), 'rotateKeysCommand'));
}

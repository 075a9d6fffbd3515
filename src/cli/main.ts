import { runCommand } from './run-command.ts';
import { createSettingsLoader } from './settings.ts';
import { createStopSignal } from './stop-signal.ts';
import { Output } from './terminal/output.ts';

const args = process.argv.slice(2);
// Detect --json before parsing, so that usage errors are also reported as JSON.
const out = new Output(process, { json: args.includes('--json') });

const exitCode = await runCommand(args, {
  out,
  stdin: () => process.stdin,
  settings: createSettingsLoader((message) => out.printNotice(`Warning: ${message}`)),
  stop: createStopSignal(),
});
await out.flush();
process.exit(exitCode);

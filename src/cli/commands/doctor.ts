import type { Config } from '../../platform/config/config.ts';
import { checkDestinations } from '../doctor/destinations.ts';
import { formatFinding, type Finding, createErrorFinding, createWarningFinding } from '../doctor/finding.ts';
import { checkDatabase, checkDatabaseTls, checkReceipts, checkSettings } from '../doctor/installation.ts';
import { checkShops } from '../doctor/shops.ts';
import { EXIT_CODES, type ExitCode, type Invocation } from '../invocation.ts';
import { describeFailure } from '../failure.ts';
import { formatCount } from '../terminal/format.ts';
import { loadCommandConfig, withApp } from '../with-app.ts';

const PAUSED_FINDING = createErrorFinding(
  'installation',
  'Tidemark is paused after a restore and makes no outgoing request, so shops and destinations were not checked.',
  'Run `tidemark resume`.',
);

async function runChecks(invocation: Invocation, sendTest: boolean): Promise<Finding[]> {
  const settingsWarnings: Finding[] = [];
  let config: Config;
  try {
    invocation.settings((message) => settingsWarnings.push(createWarningFinding('settings', message)));
    config = loadCommandConfig(invocation);
  } catch (error) {
    return [
      ...settingsWarnings,
      createErrorFinding(
        'settings',
        describeFailure(error).message,
        'Correct them in the environment or in .env.',
      ),
    ];
  }
  try {
    return await withApp(
      invocation,
      async (app) => [
        ...(await checkSettings(app)),
        ...settingsWarnings,
        await checkDatabase(app),
        ...checkDatabaseTls(app.config),
        ...(await checkReceipts(app)),
        ...((await app.pause.getPausedAt())
          ? [PAUSED_FINDING]
          : [...(await checkShops(app, invocation.out)), ...(await checkDestinations(app, sendTest))]),
      ],
      config,
    );
  } catch (error) {
    invocation.stop.throwIfAborted();
    const fix =
      'Check DATABASE_URL, TIDEMARK_DATA_DIR and the encryption key, then run this again for the other checks.';
    return [...settingsWarnings, createErrorFinding('database', describeFailure(error).message, fix)];
  }
}

export async function runDoctorCommand(
  invocation: Invocation,
  { sendTest = false }: { sendTest?: boolean },
): Promise<ExitCode> {
  const findings = await runChecks(invocation, sendTest);
  const countFindings = (level: Finding['level']): number =>
    findings.filter((finding) => finding.level === level).length;
  const ok = countFindings('problem') === 0;
  invocation.out.printResult({ ok, findings }, [
    ...findings.flatMap(formatFinding),
    '',
    `${formatCount(countFindings('problem'), 'problem')}, ${formatCount(countFindings('warning'), 'warning')}.`,
  ]);
  return ok ? EXIT_CODES.ok : EXIT_CODES.failure;
}

import { applyConfig } from '../../config-file/apply.ts';
import { ConfigFileError } from '../../config-file/errors.ts';
import { exportConfig, formatConfig } from '../../config-file/export.ts';
import { buildConfigJsonSchema } from '../../config-file/json-schema.ts';
import { MAX_FILE_BYTES, parseSource } from '../../config-file/source/parse-source.ts';
import { parseEnvFile } from '../../platform/config/env-file.ts';
import type { Environment } from '../../platform/config/merge-settings.ts';
import { decodeUnicode } from '../../platform/decode-text.ts';
import { InputError } from '../../platform/errors.ts';
import { describeFailure } from '../failure.ts';
import { EXIT_CODES, type ExitCode, type Invocation } from '../invocation.ts';
import { formatChanges } from '../terminal/format-changes.ts';
import { formatCount } from '../terminal/format.ts';
import { readInput } from '../terminal/input.ts';
import { CLI_ACTOR, withApp } from '../with-app.ts';

export async function exportConfigCommand(
  invocation: Invocation,
  { secretVariables = false }: { secretVariables?: boolean },
): Promise<void> {
  const config = await withApp(invocation, exportConfig);
  const lists = [...config].map(([list, entries]) => [
    list,
    entries.map(({ settings, secretReferences }) => ({
      ...settings,
      ...(secretVariables && secretReferences),
    })),
  ]);
  invocation.out.printResult(Object.fromEntries(lists), formatConfig(config, secretVariables));
}

export function printConfigSchemaCommand({ out }: Invocation): Promise<void> {
  const schema = buildConfigJsonSchema();
  out.printResult(schema, JSON.stringify(schema, null, 2).split('\n'));
  return Promise.resolve();
}

/** Returns the environment, overridden by the variables in the file at `path`. */
async function readVariables(invocation: Invocation, path: string | undefined): Promise<Environment> {
  const environment = invocation.settings();
  if (path === undefined) return environment;
  const bytes = await readInput(MAX_FILE_BYTES, path, invocation);
  if (bytes.length > MAX_FILE_BYTES)
    throw new InputError(`secrets: size exceeds the limit of ${MAX_FILE_BYTES} bytes`);
  const variables = { ...environment };
  for (const { line, name, value, diagnostics } of parseEnvFile(decodeUnicode(bytes), environment)) {
    const messages = diagnostics.map((diagnostic) => `${path} line ${line} ${diagnostic}.`);
    if (value === undefined) throw new InputError(messages.join(' '));
    if (value.includes('\ufffd'))
      throw new InputError(`${path} line ${line} is not UTF-8. Save the file as UTF-8.`);
    invocation.out.printNotice(...messages);
    variables[name] = value;
  }
  return variables;
}

interface ApplyInput {
  file: string;
  dryRun?: boolean;
  prune?: boolean;
  secrets?: string;
}

async function applyFile(
  invocation: Invocation,
  { file, dryRun: isDryRun = false, prune: shouldPrune = false, secrets }: ApplyInput,
): Promise<ExitCode> {
  const { out } = invocation;
  const source = parseSource(
    await readInput(MAX_FILE_BYTES, file, invocation),
    await readVariables(invocation, secrets),
  );
  return withApp(invocation, async (app) => {
    const result = await applyConfig(app, source, { isDryRun, shouldPrune, actor: CLI_ACTOR });
    out.printResult({ changes: result.changes }, formatChanges(result.changes, isDryRun));
    out.printNotice(...result.warnings.map((warning) => `Warning: ${warning}`));
    try {
      await result.finish();
      return EXIT_CODES.ok;
    } catch (error) {
      out.printNotice(
        `tidemark: The settings are stored, but a removal has not finished. Apply the file again. ${describeFailure(error).message}`,
      );
      return EXIT_CODES.failure;
    }
  });
}

export async function applyConfigCommand(invocation: Invocation, input: ApplyInput): Promise<ExitCode> {
  try {
    return await applyFile(invocation, input);
  } catch (error) {
    if (!(error instanceof ConfigFileError)) throw error;
    const { out } = invocation;
    const { message, issues } = error;
    if (out.json) out.printResult({ error: { code: 'invalid', message, issues } }, []);
    else
      out.printNotice(
        `tidemark: ${input.file === '-' ? 'The file on stdin' : input.file} has ${formatCount(issues.length, 'error')}. Nothing was changed.`,
        ...issues.map((issue) => `  line ${issue.line}: ${issue.message}`),
      );
    return EXIT_CODES.invalidInput;
  }
}

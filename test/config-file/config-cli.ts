import { stringify } from 'yaml';
import { createCliRunner } from '../cli/command.ts';
import { createTestContext } from '../support/test-context.ts';

/** Returns functions that run `config` commands. A file is YAML text, bytes, or an object to serialize. */
export function createConfigCli(env) {
  const cli = createCliRunner(env);
  const toInput = (file) => (typeof file === 'string' || file instanceof Uint8Array ? file : stringify(file));
  const runApply = (file, flags = [], options = {}) =>
    cli.run(['config', 'apply', '-', ...flags], { stdin: toInput(file), ...options });
  return {
    cli,
    runApply,
    apply: async (file, flags = [], variables = {}) =>
      JSON.parse((await runApply(file, [...flags, '--json'], { env: variables })).stdout).changes,
    /** Returns the errors of an invalid file as `line: message`. */
    async listErrors(file, flags = [], variables = {}) {
      const { stdout } = await runApply(file, [...flags, '--json'], { env: variables, code: 2 });
      return JSON.parse(stdout).error.issues.map(({ line, message }) => `${line}: ${message}`);
    },
    exportConfig: async (...flags) => (await cli.run(['config', 'export', ...flags])).stdout,
  };
}

export async function createConfigContext() {
  const context = await createTestContext({ role: 'web' });
  return { ...context, ...createConfigCli(context.env) };
}

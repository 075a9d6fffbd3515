import { mkdirSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { expect, test } from 'vitest';
import { getHashPath, hashInputs, isOutputFresh } from '../../scripts/outputs.js';
import { createTempDirectory } from '../cli/command.ts';

function createBuiltOutput() {
  const directory = relative(process.cwd(), createTempDirectory());
  const sourceDirectory = join(directory, 'source/nested');
  mkdirSync(sourceDirectory, { recursive: true });
  writeFileSync(join(sourceDirectory, 'a.ts'), '1');
  const output = { directory, inputs: [join(directory, 'source')] };
  writeFileSync(getHashPath(output), hashInputs(output));
  return { output, sourceDirectory };
}

test.each([
  ['changes', 'a.ts'],
  ['is added', 'b.ts'],
])('a build output is stale after a nested source file %s', (_change, name) => {
  const { output, sourceDirectory } = createBuiltOutput();
  expect(isOutputFresh(output)).toBe(true);
  writeFileSync(join(sourceDirectory, name), '22');
  expect(isOutputFresh(output)).toBe(false);
});

import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { resolveServerAccount } from '../../../../src/platform/database/local-server/account.ts';
import {
  resolveBinariesPackage,
  findInstalledBinaries,
  resolveExecutableBinaries,
} from '../../../../src/platform/database/local-server/binaries.ts';

test('resolves executable binaries from a package with mode 0700 and no symlinks', () => {
  const tempDirectory = fs.mkdtempSync(join(tmpdir(), 'tidemark-binaries-'));
  onTestFinished(() => fs.rmSync(tempDirectory, { recursive: true }));
  fs.chmodSync(tempDirectory, 0o755);
  const packageDir = join(tempDirectory, 'private');
  fs.cpSync(resolveBinariesPackage(), packageDir, {
    recursive: true,
    filter: (path) => !fs.lstatSync(path).isSymbolicLink(),
  });
  fs.chmodSync(packageDir, 0o700);
  const account = resolveServerAccount(join(tempDirectory, 'cluster'));

  const binaries = resolveExecutableBinaries(packageDir, account, join(tempDirectory, 'cache'));

  expect(execFileSync(join(binaries, 'initdb'), ['--version'], { ...account, encoding: 'utf8' })).toContain(
    'PostgreSQL',
  );
}, 60_000);

function createTempDirectory() {
  const directory = fs.mkdtempSync(join(tmpdir(), 'tidemark-binaries-'));
  onTestFinished(() => fs.rmSync(directory, { recursive: true }));
  return directory;
}

function createMockInstallation(version) {
  const directory = createTempDirectory();
  for (const program of ['initdb', 'postgres'])
    fs.writeFileSync(join(directory, program), `#!/bin/sh\necho '${program} (PostgreSQL) ${version}'`, {
      mode: 0o755,
    });
  return directory;
}

test('findInstalledBinaries skips other major versions on the search path', () => {
  const directories = ['15.18', '19.0', '18.6 (Debian 18.6-1)'].map(createMockInstallation);
  expect(findInstalledBinaries(undefined, directories.join(':'))).toBe(directories[2]);
});

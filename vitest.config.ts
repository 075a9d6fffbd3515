import { defineConfig } from 'vitest/config';
import { BaseSequencer, type TestSpecification } from 'vitest/node';

const LONG_TEST_PATHS = ['test/web/dashboard', 'test/sync/', 'test/cli/demo'];

function getRank({ moduleId }: TestSpecification): number {
  const rank = LONG_TEST_PATHS.findIndex((path) => moduleId.includes(path));
  return rank < 0 ? LONG_TEST_PATHS.length : rank;
}

/** A long file that starts last would run alone while the other workers idle. */
class LongFilesFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]): Promise<TestSpecification[]> {
    return (await super.sort(files)).sort((a, b) => getRank(a) - getRank(b));
  }
}

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    globalSetup: 'test/support/global-setup.ts',
    testTimeout: 180_000,
    hookTimeout: 90_000,
    // Tests mostly wait for PostgreSQL and sockets, so more files than cores can run at once.
    maxWorkers: 4,
    sequence: { sequencer: LongFilesFirst },
    // No test mocks a module or keeps global state, and loading the product once per worker saves much time.
    isolate: false,
    experimental: { viteModuleRunner: false, nodeLoader: false },
  },
});

// Bundles the server and the command line, because loading their 1,200 modules one by one takes over a second.
import { defineConfig } from 'vite';

/** Libraries that load on demand. They stay outside, so a running server still finds them after a new build. */
const LAZY_LIBRARIES = ['@shopify/shopify-api', 'bentocache', 'ioredis', 'nodemailer', 'read-excel-file'];
const NATIVE_LIBRARIES = ['lz4-napi'];

export default defineConfig({
  publicDir: false,
  ssr: { noExternal: true, external: [...LAZY_LIBRARIES, ...NATIVE_LIBRARIES] },
  build: {
    ssr: true,
    target: 'node26',
    outDir: 'dist/server',
    license: { fileName: 'LICENSES.md' },
    rolldownOptions: {
      input: { main: 'src/cli/main.ts', 'sheet-thread': 'src/shops/import/sheet-thread.ts' },
      // `resolvePackagePath` and the worker thread expect all files in one directory.
      output: { chunkFileNames: '[name]-[hash].js' },
    },
  },
});

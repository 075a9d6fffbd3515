import { globSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { brotliCompressSync, gzipSync } from 'node:zlib';
import react from '@vitejs/plugin-react';
import { defineConfig, type Plugin } from 'vite';

const resolvePath = (path: string) => fileURLToPath(new URL(path, import.meta.url));

const OUTPUT_DIRECTORY = resolvePath('../dist/web');

/** Writes a copy of each script and stylesheet to a directory for each content encoding, which the server reads. */
const precompressAssets: Plugin = {
  name: 'precompress-assets',
  writeBundle() {
    const assetDirectory = join(OUTPUT_DIRECTORY, 'assets');
    for (const [encoding, compress] of Object.entries({ br: brotliCompressSync, gzip: gzipSync })) {
      const directory = join(OUTPUT_DIRECTORY, encoding);
      mkdirSync(directory, { recursive: true });
      for (const name of globSync('*.{js,css}', { cwd: assetDirectory }))
        writeFileSync(join(directory, name), compress(readFileSync(join(assetDirectory, name))));
    }
  },
};

export default defineConfig({
  // Asset URLs are relative. The server inserts the sub-path when it serves a page.
  base: './',
  plugins: [react(), precompressAssets],
  build: {
    outDir: OUTPUT_DIRECTORY,
    emptyOutDir: true,
    chunkSizeWarningLimit: 900,
    rolldownOptions: { input: { operator: resolvePath('index.html'), merchant: resolvePath('app.html') } },
  },
  server: { proxy: { '/api/v1': `http://127.0.0.1:${process.env.PORT ?? '3000'}` } },
});

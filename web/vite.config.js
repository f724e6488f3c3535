import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { defineConfig } from 'vite';

/** Puts a .gz beside each script and style sheet, so the server never compresses them. */
const precompress = {
  name: 'precompress',
  writeBundle({ dir }) {
    const assets = join(dir, 'assets');
    for (const name of readdirSync(assets).filter((file) => /\.(js|css)$/.test(file))) {
      const path = join(assets, name);
      writeFileSync(`${path}.gz`, gzipSync(readFileSync(path), { level: 9 }));
    }
  },
};

const server = process.env.XVIZD_URL ?? 'http://127.0.0.1:3000';

export default defineConfig({
  base: './',
  plugins: [precompress],
  build: {
    outDir: 'dist/site',
    license: { fileName: 'assets/licenses.md' },
    assetsInlineLimit: 0,
    chunkSizeWarningLimit: 1200,
    reportCompressedSize: false,
  },
  server: {
    proxy: { '/api': server, '^/.*[?&]message_format=': { target: server, ws: true } },
  },
});

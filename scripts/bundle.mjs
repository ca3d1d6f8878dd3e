import { chmodSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename } from 'node:path';
import { gzipSync } from 'node:zlib';
import { build } from 'esbuild';
import { renderManual } from './manual.mjs';

/** zod's messages in some fifty other languages would take memory, and are never shown. */
const englishZod = {
  name: 'english-zod',
  setup: (bundler) =>
    bundler.onLoad({ filter: /zod[\\/]v4[\\/]locales[\\/]index\.js$/ }, () => ({
      contents: "export { default as en } from './en.js';",
    })),
};

rmSync('dist', { recursive: true, force: true });
await build({
  entryPoints: ['src/cli.ts'],
  outdir: 'dist',
  chunkNames: 'parts/[name]-[hash]',
  bundle: true,
  // Parts behind a dynamic import stay out of memory until they are used.
  splitting: true,
  minifyWhitespace: true,
  minifySyntax: true,
  platform: 'node',
  format: 'esm',
  target: 'node20.19',
  plugins: [englishZod],
  // Bundled CommonJS packages call require() for Node's own modules.
  banner: {
    js: "import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);",
  },
  logLevel: 'warning',
});
chmodSync('dist/cli.js', 0o755);

const forBrowsers = {
  outdir: 'dist/web',
  entryNames: '[name]-[hash]',
  bundle: true,
  minify: true,
  target: ['chrome111', 'firefox121', 'safari16.4'],
  write: false,
  logLevel: 'warning',
};
const { outputFiles } = await build({
  ...forBrowsers,
  entryPoints: ['src/web/main.tsx', 'src/web/styles/main.css', 'src/web/icon.svg'],
  chunkNames: '[name]-[hash]',
  splitting: true,
  loader: { '.svg': 'copy' },
  format: 'esm',
});
// The server sends these as they are, so it holds no compressor in memory.
const store = (name, content) => writeFileSync(`dist/web/${name}.gz`, gzipSync(content, { level: 9 }));
const names = outputFiles.map(({ path }) => basename(path));
mkdirSync('dist/web');
for (const [index, { contents }] of outputFiles.entries()) store(names[index], contents);
/** A page with the built name of its entry's script or style sheet, or of the icon, for each `assets/*`. */
const withAssets = (page, entry) =>
  readFileSync(page, 'utf8').replace(/assets\/\*(\.\w+)/g, (_, extension) => {
    const start = extension === '.svg' ? 'icon' : entry;
    return `assets/${names.find((name) => name.startsWith(`${start}-`) && name.endsWith(extension))}`;
  });
store('index.html', withAssets('src/web/index.html', 'main'));

// Built on its own, so that it does not change how the dashboard's files are split.
const manualAssets = await build({
  ...forBrowsers,
  entryPoints: ['src/web/manual/manual.ts', 'src/web/manual/manual.css'],
});
for (const { path, contents } of manualAssets.outputFiles) {
  names.push(basename(path));
  store(basename(path), contents);
}
mkdirSync('dist/web/manual');
for (const [name, content] of renderManual(withAssets('src/web/manual/page.html', 'manual')))
  store(`manual/${name}`, content);

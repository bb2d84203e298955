// Builds the addons, bundles the TypeScript into one file, and saves V8's compiled form of that.
import fs from 'node:fs';
import path from 'node:path';
import v8 from 'node:v8';
import { Script } from 'node:vm';
import { build } from 'esbuild';

const root = path.dirname(import.meta.dirname);
const dist = path.join(root, 'dist');

/** Renaming keeps a wlproxy that is starting from reading half a file. */
function save(name, content) {
  fs.writeFileSync(path.join(dist, `${name}.${process.pid}`), content);
  fs.renameSync(path.join(dist, `${name}.${process.pid}`), path.join(dist, name));
}

await import('../native/build.mjs');

const { outputFiles } = await build({
  entryPoints: [path.join(root, 'src/cli/main.ts')],
  absWorkingDir: root,
  bundle: true,
  write: false,
  platform: 'node',
  target: 'node20',
  format: 'cjs',
  minifyWhitespace: true,
  // A vm.Script has no import(), so Node's own modules are required.
  supported: { 'dynamic-import': false },
  legalComments: 'eof',
  tsconfigRaw: { compilerOptions: { useDefineForClassFields: true, verbatimModuleSyntax: true } },
  // yargs' CommonJS form bundles cleanly, and its ES form reads files beside itself.
  alias: {
    'yargs/yargs': path.join(
      path.dirname(new URL(import.meta.resolve('yargs/package.json')).pathname),
      'index.cjs',
    ),
  },
  define: { 'import.meta.dirname': '__dirname' },
  logLevel: 'error',
});
// bin/wlproxy reads it as Latin-1, which is quicker.
const code = outputFiles[0].text.replace(
  /[^\0-\x7f]/g,
  (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
);
const source = `(function (require, __dirname) { const module = { exports: {} };\n${code}\nreturn module.exports; })`;

fs.mkdirSync(dist, { recursive: true });
// V8 checks only the source's length, so an old cache must never meet a new bundle.
fs.rmSync(path.join(dist, 'wlproxy.cache'), { force: true });
save('wlproxy.cjs', source);
// Without this, only the top level would be compiled. The flags are part of the cache's key.
v8.setFlagsFromString('--no-lazy');
const script = new Script(source, { filename: path.join(dist, 'wlproxy.cjs') });
v8.setFlagsFromString('--lazy');
save('wlproxy.cache', script.createCachedData());

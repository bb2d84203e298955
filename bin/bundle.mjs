// Bundles the TypeScript into one file, and saves V8's compiled form of that and the licences of what is in it.
import { createRequire } from 'node:module';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { npmLicence, saveLicences, systemLicence } from '../native/carried/licences.mjs';
import { sourcesDigest } from '../native/sources.mjs';
import { saveBundle } from './dist.mjs';
import { root } from './root.mjs';

/** The X library names all that it has, and every start would have to read past what wlproxy never loads. */
const leanX11 = {
  name: 'lean-x11',
  setup: ({ onResolve }) =>
    onResolve({ filter: /^\.\/(ext\/|xserver|keysyms|fdpass|gcfunction|hexy)/ }, ({ path, importer }) =>
      importer.includes('/node_modules/x11/') && !/^\.\/ext\/(composite|damage|fixes|res|shape)$/.test(path)
        ? { external: true }
        : undefined,
    ),
};

/** The D-Bus library's own bus and its reader of XML are never used. */
const leanDbus = {
  name: 'lean-dbus',
  setup({ onResolve, onLoad }) {
    onResolve(
      { filter: /^xml2js$|\/(broker|server|server-handshake|proxy|managed-objects)$/ },
      ({ path, importer }) =>
        importer.includes('/node_modules/dbus-native/') ? { path, namespace: 'unused' } : undefined,
    );
    onLoad({ filter: /./, namespace: 'unused' }, () => ({ contents: '' }));
  },
};

const { outputFiles, metafile } = await build({
  entryPoints: [path.join(root, 'src/cli/main.ts')],
  absWorkingDir: root,
  bundle: true,
  write: false,
  metafile: true,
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
      path.dirname(fileURLToPath(import.meta.resolve('yargs/package.json'))),
      'index.cjs',
    ),
  },
  define: { 'import.meta.dirname': '__dirname', ADDON_SOURCES: JSON.stringify(sourcesDigest()) },
  plugins: [leanX11, leanDbus],
  logLevel: 'error',
});
// bin/wlproxy reads it as Latin-1, which is quicker.
const code = outputFiles[0].text.replace(
  /[^\0-\x7f]/g,
  (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
);
const source = `(function (require, __dirname) { const module = { exports: {} };\n${code}\nreturn module.exports; })`;

saveBundle(path.join(root, 'dist'), source);

const bundled = Object.keys(metafile.inputs).flatMap(
  (file) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(file)?.[0] ?? [],
);
/** Their binaries go wherever the bundle does, and come in packages that have no licence file. */
const compressors = ['lz4-napi', '@mongodb-js/zstd'].map((name) =>
  path.dirname(createRequire(import.meta.url).resolve(name)),
);
saveLicences(path.join(root, 'dist'), [
  ...[...new Set(bundled), ...compressors].map((folder) => npmLicence(path.resolve(root, folder))),
  systemLicence('Zstandard, in @mongodb-js/zstd', 'the BSD licence of three clauses', [
    'libzstd1',
    'libzstd',
    'zstd',
  ]),
]);

// The cross-build, under qemu-user: its codec, its programs, and sessions with a native half at the other end.
import fs from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import t from 'tap';
import { Pty } from '../../src/session/terminal/pty.ts';
import { showsPreviewsAndVideo } from '../support/bare-root.ts';
import { emulatedBuild, OTHER } from '../support/emulated.ts';
import { CARRIED_LIBRARIES, PORTABLE_FILES, unportableNeeds } from '../support/portability.ts';
import { needs, output, root, run } from '../support/processes.ts';
import { showsText } from '../support/typing.ts';

/** Leaves out the helpers that a test imports and never calls, some of which load an addon of their own. */
const onlyUsedHelpers = {
  name: 'only-used-helpers',
  setup: (bundler) =>
    bundler.onResolve({ filter: /^\.\/.*\.ts$/ }, ({ path, resolveDir }) =>
      resolveDir === join(root, 'test/support')
        ? { path: join(resolveDir, path), sideEffects: false }
        : undefined,
    ),
};

const tools = needs(OTHER.compiler, OTHER.qemu, 'apt-get', 'objdump');
if (tools.skip) {
  t.test(`the build for ${OTHER.arch}`, tools);
} else {
  const { copy, prebuilt, emulate, node, wlproxy } = await emulatedBuild(t);

  t.test(`the build for ${OTHER.arch} is whole, and needs nothing that Node does not`, async (t) => {
    const binaries = [...PORTABLE_FILES, ...CARRIED_LIBRARIES];
    t.same(fs.readdirSync(prebuilt).sort(), [...binaries, 'LICENSES.txt', 'SOURCES'].sort());
    for (const name of binaries) t.same(await unportableNeeds(t, join(prebuilt, name)), [], name);
    const version = String(await output(t, [wlproxy, '--version']));
    for (const feature of ['lz4', 'zstd', 'zstd history', 'video', 'jpeg'])
      t.match(version, `  ${feature}: yes\n`);
    t.match(version, OTHER.arch === 'arm64' ? /vectors: neon/ : /vectors: (avx2|sse2)/);
  });

  t.test('its programs run', async (t) => {
    t.has(await run(t, [...emulate, join(prebuilt, 'wlproxy-app')]), { status: 0 });
    const pty = new Pty();
    t.teardown(() => pty.close());
    const words = [join(prebuilt, 'wlproxy-tty'), pty.path, 'sh', 'sh', '-c', ': </dev/tty && exit 7'];
    // The leader of a process group cannot start a session.
    t.has(await run(t, [...emulate, ...words], { detached: false }), { status: 7, stderr: '' });
  });

  for (const half of ['server', 'client']) {
    t.test(
      `as the ${half}, it shows foot as it looks bare, and carries typing`,
      needs('sway', 'foot', 'grim', 'wtype'),
      (t) => showsText(t, { [half]: wlproxy }),
    );
    t.test(`as the ${half}, it carries previews and video`, (t) =>
      showsPreviewsAndVideo(t, { [half]: wlproxy }),
    );
  }

  fs.symlinkSync(join(root, 'node_modules/tap'), join(copy, 'node_modules/tap'));
  for (const name of ['codec', 'bands', 'previews']) {
    t.test(`it passes unit/pictures/${name}.test.ts`, async (t) => {
      // In the copy, the bundle finds the copy's addons. It also spares the emulator from compiling TypeScript.
      const outfile = join(copy, 'test/unit', `${name}.mjs`);
      const entryPoints = [join(root, 'test/unit/pictures', `${name}.test.ts`)];
      await build({
        entryPoints,
        outfile,
        bundle: true,
        platform: 'node',
        format: 'esm',
        packages: 'external',
        plugins: [onlyUsedHelpers],
      });
      const env = { TAP_TIMEOUT: '900', CI: 'true' };
      const { status, stdout, stderr } = await run(t, [...node, outfile], {
        cwd: copy,
        env,
        patienceMs: 900_000,
      });
      t.equal(status, 0, 'its status', { stdout, stderr });
      t.match(stdout, /^ok 1 /m);
      t.notMatch(stdout, /^not ok|# SKIP/m);
    });
  }
}

import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { isAbsolute, join } from 'node:path';
import t from 'tap';
import { builtFile } from '../../../src/native/load.ts';
import { CARRIED_LIBRARIES, PORTABLE_FILES, unportableNeeds } from '../../support/portability.ts';
import { folder, needs, output, root, run } from '../../support/processes.ts';

const isInstalled = (archive) =>
  isAbsolute(spawnSync('c++', [`-print-file-name=${archive}`], { encoding: 'utf8' }).stdout ?? '');
const canBeStatic = process.env.CI || ['libstdc++.a', 'libc.a'].every(isInstalled);
const STATIC = canBeStatic ? needs('objdump') : { skip: 'needs libstdc++.a and libc.a' };

t.test('the addons and programs need nothing that Node does not', STATIC, async (t) => {
  for (const name of PORTABLE_FILES) t.same(await unportableNeeds(t, builtFile(name)), [], name);
});

const isCarried = process.env.CI || CARRIED_LIBRARIES.map(builtFile).every(existsSync);

t.test(
  'nor do the carried libraries',
  isCarried ? STATIC : { skip: 'needs a build that has them' },
  async (t) => {
    for (const name of CARRIED_LIBRARIES) t.same(await unportableNeeds(t, builtFile(name)), [], name);
  },
);

t.test('a program that is linked in the usual way fails that check', STATIC, async (t) => {
  const program = join(folder(t), 'usual');
  const input = '#include <thread>\nint main() { std::thread([] {}).join(); }';
  await output(t, ['c++', '-pthread', '-x', 'c++', '-', '-o', program], { input });
  t.match((await unportableNeeds(t, program)).join(' '), /^libstdc\+\+\.so\.6 .*GLIBCXX_/);
});

t.test("an addon keeps its libstdc++ apart from Node's", STATIC, async (t) => {
  const symbols = String(await output(t, ['objdump', '-T', builtFile('pixels.node')]));
  t.match(symbols, 'napi_register_module_v1');
  t.notMatch(symbols, /\s(_Z|__cxa_throw|__gxx_personality)/);
});

t.test('a build for other hosts says in one line what it lacks', async (t) => {
  const other = process.arch === 'x64' ? 'arm64' : 'x64';
  const build = (arch) =>
    run(t, [process.execPath, join(root, 'native/build.mjs'), '--prebuilt', arch], {
      env: { CROSS_CXX: 'no-such-g++' },
    });
  t.has(await build(other), {
    status: 1,
    stderr: `wlproxy: there is no C++ compiler for ${other}: install no-such-g++ or set CROSS_CXX\n`,
  });
  t.has(await build('vax'), {
    status: 1,
    stderr: 'wlproxy: usage: build.mjs [--prebuilt x64|arm64 | --video FOLDER]\n',
  });
});

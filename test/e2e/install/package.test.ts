// Installed outside the checkout, wlproxy does its main job.
import fs from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { worksInBareRoot } from '../../support/bare-root.ts';
import { Compositor } from '../../support/compositor.ts';
import { awaitSocket } from '../../support/halves.ts';
import {
  asUserWithout,
  canHide,
  checkLicences,
  COMPILERS,
  copyCheckout,
  showsAnApp,
} from '../../support/installed.ts';
import { folder, launch, needs, NPM_ENV, output, root, run, WLPROXY } from '../../support/processes.ts';

const options = () => needs('git', 'npm', 'sway', 'foot', 'grim', 'wtype');
const patienceMs = 15 * 60_000;

/** The app is shown by an ordinary user, who has no compiler where one can be hidden. */
async function checkInstall(t, source, flags = []) {
  const base = folder(t);
  fs.chmodSync(base, 0o755);
  const prefix = join(base, "Zoë's tools");
  await output(
    t,
    ['npm', 'install', ...flags, '--global', '--prefix', prefix, '--no-audit', '--no-fund', source],
    {
      env: NPM_ENV,
      cwd: base,
      patienceMs,
    },
  );
  const wlproxy = join(prefix, 'bin/wlproxy');
  t.match(String(await output(t, [wlproxy, '--version'], { patienceMs })), /zstd: yes/);
  t.match(String(await output(t, [wlproxy, 'manual'])), /^NAME\n/);
  await showsAnApp(t, [...asUserWithout(canHide() ? COMPILERS : []), wlproxy]);
  if (canHide()) await worksInBareRoot(t, wlproxy);
  return join(prefix, 'lib/node_modules/wlproxy');
}

t.test('an old Node is told in one line which version is needed', async (t) => {
  const old = join(folder(t), 'old.cjs');
  fs.writeFileSync(old, "Object.defineProperty(process.versions, 'node', { value: '18.19.0' });");
  const { status, stderr } = await run(t, [WLPROXY, '--version'], {
    env: { WLPROXY_NODE_OPTIONS: `-r ${old}` },
  });
  t.equal(status, 1);
  t.match(stderr, /^wlproxy: needs Node.js 20.11 or later.*\n$/);
});

t.test('the command gets variables whose names sh would drop', async (t) => {
  const odd = {
    'BASH_FUNC_module%%': '() {  echo "Zoë\'s $1";\n a=b\n}',
    'with.dot': '',
    'with space': '*',
    '1st': 'x'.repeat(120_000),
  };
  const base = folder(t);
  const socket = join(base, 'socket');
  await awaitSocket(launch(t, [WLPROXY, '-s', socket, 'client'], { env: new Compositor(t).env }), socket);
  const words = [WLPROXY, '-s', socket, 'server', '--', 'env', '-0'];
  const entries = String(await output(t, words, { env: { ...odd, XDG_RUNTIME_DIR: base } })).split('\0');
  for (const [name, value] of Object.entries(odd)) t.ok(entries.includes(`${name}=${value}`), name);
  t.notOk(entries.some((entry) => /^wlproxy_(odd|part|count)/i.test(entry)));
});

t.test("from npm pack's tarball", options(), async (t) => {
  const base = folder(t);
  await output(t, ['npm', 'pack', '--pack-destination', base], {
    env: NPM_ENV,
    cwd: copyCheckout(t),
    patienceMs,
  });
  const tarball = join(base, fs.readdirSync(base)[0]);
  const installed = await checkInstall(t, tarball, ['--ignore-scripts']);
  checkLicences(t, installed, `prebuilt/${process.arch}`);
  await output(t, ['npm', 'run', 'install'], {
    env: { ...NPM_ENV, CXX: '/nonexistent' },
    cwd: installed,
    patienceMs,
  });
  t.notOk(fs.existsSync(join(installed, 'native/build/sys.node')), 'its install script needs no compiler');
});

t.test('from a git URL', options(), async (t) => {
  // A repository of the files as they are now, committed or not.
  const base = folder(t);
  const git = (...words) =>
    output(
      t,
      [
        'git',
        `--git-dir=${base}/.git`,
        `--work-tree=${root}`,
        '-c',
        'user.name=test',
        '-c',
        'user.email=test@localhost',
        ...words,
      ],
      { cwd: root },
    );
  await output(t, ['git', 'init', '-q', base]);
  await git('add', '-A');
  await git('commit', '-qm', 'test');
  await git('config', '--unset', 'core.worktree').catch(() => {});
  const url = `git+file://${base}`;
  await checkInstall(t, url, ['--allow-git=all', `--allow-scripts=${url}`]);
});

// Installed outside the checkout, wlproxy does its main job.
import fs from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { Compositor } from '../support/compositor.ts';
import { awaitSocket } from '../support/halves.ts';
import { folder, launch, needs, NPM_ENV, output, root } from '../support/processes.ts';

const options = needs('git', 'npm', 'wayland-info');
const patienceMs = 15 * 60_000;

async function checkInstall(t, source) {
  const prefix = folder(t);
  await output(t, ['npm', 'install', '--global', '--prefix', prefix, '--no-audit', '--no-fund', source], {
    env: NPM_ENV,
    cwd: prefix,
    patienceMs,
  });
  const wlproxy = join(prefix, 'bin/wlproxy');
  t.match(String(await output(t, [wlproxy, '--version'], { patienceMs })), /zstd: yes/);
  t.ok(fs.existsSync(join(prefix, 'share/man/man1/wlproxy.1')));
  const socket = join(prefix, 'socket');
  await awaitSocket(launch(t, [wlproxy, '-s', socket, 'client'], { env: new Compositor(t).env }), socket);
  t.match(String(await output(t, [wlproxy, '-s', socket, 'server', 'wayland-info'])), /wl_compositor/);
}

t.test("from npm pack's tarball", options, async (t) => {
  const base = folder(t);
  await output(t, ['npm', 'pack', '--pack-destination', base], { env: NPM_ENV, cwd: root });
  await checkInstall(t, join(base, fs.readdirSync(base)[0]));
});

t.test('from a git URL', options, async (t) => {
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
  await checkInstall(t, `git+file://${base}`);
});

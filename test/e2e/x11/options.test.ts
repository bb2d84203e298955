// --x11 with the other options, launchers and kinds of session.
import fs from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { startClient } from '../../support/halves.ts';
import { asUserWithout } from '../../support/installed.ts';
import { hears, needsSound } from '../../support/listening.ts';
import { folder, launch, needsAddon, output, run, scope, until, WLPROXY } from '../../support/processes.ts';
import { buildRelease, needsHistory, RELEASES } from '../../support/releases.ts';
import { startShaper } from '../../support/shaper.ts';
import { record, startSoundServer } from '../../support/sound.ts';
import { startSshd } from '../../support/sshd.ts';
import { connectX, witness } from '../../support/x11-client.ts';
import { awaitBox, childNamed, DESKTOPS, RED, startX11 } from '../../support/x11.ts';

const options = (...programs) => DESKTOPS.sway.needs('xterm', ...programs);
const both = (...all) => ({ skip: all.map(({ skip }) => skip).find(Boolean) });
const quote = (word) => `'${word.replaceAll("'", "'\\''")}'`;
/** xterm grumbles about fonts. */
const ours = (text) => text.match(/^wlproxy.*/gm) ?? [];

/** `start` launches the words that it is given with --x11, in the desktop's environment. */
async function showsXterm(t, start) {
  const [desktop, xterm] = [await DESKTOPS.sway.start(t), witness(t)];
  const running = await start(xterm.words, desktop.env);
  await xterm.works(t, desktop);
  await desktop.command('kill');
  t.same(ours((await running.finished()).stderr), []);
}

for (const other of ['--xwls', '--oneshot'])
  t.test(`--x11 does not go with ${other}`, options(), async (t) => {
    const { env } = await DESKTOPS.sway.start(t);
    const done = await run(t, [WLPROXY, '--x11', other, 'exec', 'env', '--', 'echo', 'ran'], { env });
    t.match(done, {
      status: 1,
      stdout: /^$/,
      stderr: new RegExp(`^wlproxy: [^\n]*--x11[^\n]*${other}[^\n]*\n$`),
    });
  });

t.test('exec takes it from the config file', options(), (t) =>
  showsXterm(t, (words, env) => {
    const XDG_CONFIG_HOME = folder(t);
    fs.mkdirSync(join(XDG_CONFIG_HOME, 'wlproxy'));
    fs.writeFileSync(join(XDG_CONFIG_HOME, 'wlproxy/config'), 'x11 = yes\n');
    return launch(t, [WLPROXY, 'exec', 'env', '-u', 'XDG_CONFIG_HOME', '--', ...words], {
      env: { ...env, XDG_CONFIG_HOME },
    });
  }),
);

t.test('over ssh, it shows an xterm and leaves nothing', options('/usr/sbin/sshd'), async (t) => {
  const host = await startSshd(t);
  for (const name of ['Xwayland', 'xterm', 'stty']) fs.symlinkSync(`/usr/bin/${name}`, join(host.bin, name));
  await showsXterm(t, (words, env) => launch(t, host.words(['--x11'], 'box', ...words.map(quote)), { env }));
  t.ok(await until('a clean host', () => host.leftovers().length === 0));
});

t.test('an ordinary user can use it', options('setpriv'), async (t) => {
  const user = asUserWithout([]);
  if ((await run(t, [...user, WLPROXY, '--version'])).status !== 0)
    return t.pass('the checkout is closed to other users', { skip: true });
  await showsXterm(t, (words, env) => {
    fs.chmodSync(join(words.at(-1), '..'), 0o755);
    fs.chmodSync(words.at(-1), 0o666);
    return launch(t, [...user, WLPROXY, '--x11', 'exec', 'env', '--', ...words], { env, cwd: '/' });
  });
});

t.test(
  'doctor looks for Xwayland on both hosts, and passes one without it',
  options('/usr/sbin/sshd'),
  async (t) => {
    const [{ env }, host] = [await DESKTOPS.sway.start(t), await startSshd(t)];
    const words = host.words(['--json'], 'box').map((word) => (word === 'ssh' ? 'doctor' : word));
    const { local, remote } = JSON.parse(await output(t, words, { env }));
    const [here, there] = [local, remote].map((checks) => checks.find(({ name }) => name === 'Xwayland'));
    t.match(here, { status: 'ok' });
    t.match(there, { status: 'warn', cure: /install xwayland/ });
  },
);

const HALVES = {
  '--video': [needsAddon('video'), () => ({ both: ['--video'] })],
  '--untrusted': [{}, () => ({ client: ['--untrusted'] })],
  '--audio': [both(needsAddon('audio'), options('pulseaudio')), () => ({ both: ['--audio'] })],
  ...Object.fromEntries(
    RELEASES.map((release) => [
      `the client of ${release.name}`,
      [needsHistory(release), async (t) => ({ programs: { client: await buildRelease(t, release) } })],
    ]),
  ),
};

for (const [name, [needed, choose]] of Object.entries(HALVES))
  t.test(`it works with ${name}`, both(options(), needed), async (t) => {
    const [desktop, xterm] = [await DESKTOPS.sway.start(t), witness(t)];
    const { launch, halves } = await startX11(t, desktop, await choose(t));
    launch(xterm.words);
    await xterm.works(t, desktop);
    await xterm.works(t, desktop);
    t.notMatch(halves.server.stderr, /X11|Xwayland/);
  });

t.test('with --audio, an X11 player is seen and heard', both(options('mpv'), needsSound()), async (t) => {
  const [desktop, speaker] = [await DESKTOPS.sway.start(t), await startSoundServer(t)];
  const ear = await record(t, speaker.env);
  const display = await startX11(t, desktop, { both: ['--audio'], clientEnv: speaker.clientEnv });
  const mpv = ['mpv', '--no-config', '--vo=x11', 'av://lavfi:color=red:320x240,format=rgb24'];
  await hears(t, ear, 'mpv', async (file) => {
    const player = display.launch([...mpv, `--audio-file=${file}`]);
    await awaitBox(desktop, RED, ({ width }) => width === 320);
    await until('the tone to end', () => /AV?: 00:00:02/.test(player.stdout + player.stderr));
    await player.stop();
  });
});

t.test('X apps go on, and can start, while the link is cut', options(), async (t) => {
  const [desktop, xterm] = [await DESKTOPS.sway.start(t), witness(t)];
  let shaper;
  const via = async (socket) => (shaper = await startShaper(t, socket)).path;
  const display = await startX11(t, desktop, { server: ['--reconnect'], via });
  const { server } = display.halves;
  const cutDuring = async (act) => {
    const count = (pattern) => server.stderr.split(pattern).length;
    const before = count('is back');
    fs.renameSync(shaper.path, `${shaper.path}-aside`);
    shaper.cut();
    await until('the loss', () => count('link was lost') > before);
    await act();
    fs.renameSync(`${shaper.path}-aside`, shaper.path);
    await until('the link', () => count('is back') > before);
  };
  await cutDuring(() => display.launch(xterm.words));
  await xterm.works(t, desktop);
  // Toolkits make a pixmap for each repaint, and Xwayland sends a buffer for each.
  const x = await connectX(t, display.env);
  await cutDuring(async () => {
    const window = x.window();
    for (let round = 0; round < 500; round++) {
      x[round % 10 ? 'MapWindow' : 'UnmapWindow'](window);
      for (const pixmap of Array.from({ length: 20 }, () => x.AllocID())) {
        x.CreatePixmap(pixmap, x.root, 24, 16, 16);
        x.FreePixmap(pixmap);
      }
      await x.roundTrip();
    }
    x.leave();
  });
  await desktop.awaitWindows(1);
  await xterm.works(t, desktop);
  t.notMatch(server.stderr, /X11|Xwayland/);
});

function namedSession(t) {
  const own = scope();
  const env = { WLPROXY_SESSIONS_DIR: folder(own) };
  const sessions = async (...args) => (await run(own, [WLPROXY, 'sessions', ...args], { env })).stdout;
  t.teardown(() => sessions('--end', 'work').finally(own.end));
  const describe = async () => JSON.parse(await sessions('--json')).sessions[0];
  return {
    describe,
    complaints: async () => ours(await sessions('--log', 'work')),
    ended: () => until('the end of the session', async () => !(await describe()), 100),
    /** Resolves with a way to detach. */
    async attach(desktop, flags, ...command) {
      const client = await startClient(t, desktop);
      const server = launch(
        t,
        [WLPROXY, '--session=work', '-s', client.socket, ...flags, 'server', ...command],
        { env },
      );
      await until(
        () => `the session, after: ${server.stderr}`,
        async () => (await describe())?.attached,
      );
      return async () => {
        await output(t, [WLPROXY, 'ctl', 'detach'], { env: desktop.env });
        await until('a detached session', async () => !(await describe()).attached);
        await client.stop();
      };
    },
  };
}

t.test('an xterm moves from sway to mutter and back', both(options(), DESKTOPS.mutter.needs()), async (t) => {
  const [sway, mutter] = await Promise.all([DESKTOPS.sway.start(t), DESKTOPS.mutter.start(t)]);
  const [session, xterm] = [namedSession(t), witness(t)];
  let detach = await session.attach(sway, ['--x11'], ...xterm.words);
  await xterm.works(t, sway, 'on sway');
  for (const desktop of [mutter, sway]) {
    await detach();
    t.match((await session.describe()).apps, {
      length: 1,
      0: { name: 'xterm', windows: [{ title: 'witness' }] },
    });
    detach = await session.attach(desktop, []);
    await xterm.works(t, desktop, 'on the next desktop');
  }
  t.same(await session.complaints(), []);
  await sway.command('kill');
  t.ok(await session.ended());
});

for (const first of ['true', 'xdpyinfo'])
  t.test(`after ${first}, an X app that starts while detached appears later`, options(first), async (t) => {
    const [desktop, session, xterm] = [await DESKTOPS.sway.start(t), namedSession(t), witness(t)];
    const go = join(folder(t), 'go');
    const script = `${first} >/dev/null; touch "$0"; while [ -e "$0" ]; do sleep 0.05; done; exec "$@"`;
    const detach = await session.attach(desktop, ['--x11'], 'sh', '-c', script, go, ...xterm.words);
    await until('the command', () => fs.existsSync(go));
    await detach();
    fs.rmSync(go);
    let apps;
    await until(
      () => `only the xterm to be listed, and not ${JSON.stringify(apps)}`,
      async () => (apps = (await session.describe()).apps).map(({ name }) => name).join() === 'xterm',
    );
    const detachAgain = await session.attach(desktop, []);
    await xterm.works(t, desktop);
    await detachAgain();
    process.kill(apps[0].pid);
    t.ok(await session.ended(), 'and its end ends the detached session');
  });

t.test('a later command brings --x11 to a detached session', options(), async (t) => {
  const [desktop, session, xterm] = [await DESKTOPS.sway.start(t), namedSession(t), witness(t)];
  await (
    await session.attach(desktop, [], 'sleep', 'infinity')
  )();
  await session.attach(desktop, ['--x11'], ...xterm.words);
  await xterm.works(t, desktop);
  t.same(await session.complaints(), []);
});

/** Runs a script in a session once that is detached, and waits for the Xwayland that its X app starts. */
async function runDetached(t, script) {
  const [desktop, session, go] = [await DESKTOPS.sway.start(t), namedSession(t), join(folder(t), 'go')];
  const words = ['sh', '-c', `until [ -e "$0" ]; do sleep 0.05; done; ${script}`, go];
  const detach = await session.attach(desktop, ['--x11'], ...words);
  await detach();
  fs.writeFileSync(go, '');
  const { pid } = await session.describe();
  await until('Xwayland', () => childNamed(pid, 'Xwayland'));
  return { session, pid };
}

t.test('an X app that gives up waiting ends the detached session', options(), async (t) => {
  const { session, pid } = await runDetached(t, 'exec xterm');
  process.kill(childNamed(pid, 'xterm'));
  t.ok(await session.ended());
});

t.test('so does one that its command has left behind', options(), async (t) => {
  const { session, pid } = await runDetached(t, 'xterm & exec sleep infinity');
  const command = await until('the command', () => childNamed(pid, 'sleep'));
  const xterm = childNamed(command, 'xterm');
  process.kill(command);
  await until('the command to end', () => !fs.existsSync(`/proc/${command}`));
  t.match((await session.describe()).apps, [{ name: 'xterm' }]);
  process.kill(xterm);
  t.ok(await session.ended());
});

// Seeing and steering: doctor, --stats, ctl, logs, the config file, completion and the manual.
import fs from 'node:fs';
import { Socket } from 'node:net';
import { join } from 'node:path';
import t from 'tap';
import { PUBLIC_MODES } from '../../../src/cli/modes.ts';
import { PUBLIC_OPTIONS } from '../../../src/cli/options.ts';
import { Compositor } from '../../support/compositor.ts';
import { startScene } from '../../support/halves.ts';
import { paintText } from '../../support/pictures.ts';
import { folder, launch, needs, output, root, run, until, WLPROXY } from '../../support/processes.ts';
import { seeded } from '../../support/random.ts';
import { startSshd } from '../../support/sshd.ts';

function animate(app, surface = app.surface()) {
  const [buffer, random] = [app.buffer({ width: 300, height: 200 }), seeded(1)];
  const draw = () => {
    paintText(buffer.canvas, [0, 0, 300, 30], random);
    app.show(surface, buffer, { frame: true }).on('done', draw);
  };
  draw();
}

t.test('doctor passes a good host, and gives a cure for each failure', async (t) => {
  const good = await run(t, [WLPROXY, 'doctor'], {
    env: new Compositor(t, { globals: ['wp_drm_lease_device_v1'] }).env,
  });
  t.match(good, {
    status: 0,
    stdout: /ok +compositor[^]*hidden globals +wp_drm_lease_device_v1 \(nothing handles[^]*wlproxy can run/,
  });
  const config = folder(t);
  fs.mkdirSync(join(config, 'wlproxy'));
  fs.writeFileSync(join(config, 'wlproxy/config'), '\nthreads = many\n');
  const bad = await run(t, [WLPROXY, 'doctor', '--json'], { env: { XDG_CONFIG_HOME: config } });
  const { ok, local } = JSON.parse(bad.stdout);
  t.same(
    [bad.status, ok, local.filter(({ status }) => status === 'fail').map(({ name }) => name)],
    [1, false, ['config', 'compositor']],
  );
  t.ok(local.every(({ status, cure }) => status === 'ok' || cure));
});

t.test('doctor checks a remote host', needs('/usr/sbin/sshd'), async (t) => {
  const { env } = new Compositor(t);
  const check = async (options) => {
    const words = (await startSshd(t, options)).words([], 'box');
    return run(t, words.with(words.indexOf('ssh'), 'doctor'), { env });
  };
  t.match(await check({}), {
    status: 0,
    stdout:
      /\nbox\n[^]*ok +forwarding[^]*version[^]*encodes h264[^]*round trip +[\d.]+ ms[^]*bandwidth +[\d.]+ [kMG]B\/s/,
  });
  t.match(await check({ options: ['AllowStreamLocalForwarding=no'] }), {
    status: 0,
    stdout: /warn +forwarding[^]*bandwidth/,
  });
  t.match(await check({ installed: false }), {
    status: 1,
    stdout: /fail +ssh +wlproxy is not installed on box\n +cure: .*--install/,
  });
});

t.test('ctl lists, follows, sets, disconnects and exits, and --stats shows the effect', async (t) => {
  const { app, compositor, halves } = await startScene(t, {}, { client: ['--stats'] });
  const { env } = compositor;
  const ctl = (...words) => run(t, [WLPROXY, 'ctl', ...words], { env });
  animate(app, (await app.window('Edit\x1b[2Jor')).surface);
  await halves.client.says(
    /wlproxy: [1-9]\d* frames\/s, lag [\d.]+ ms, [\d.]+ k?B\/s, ratio [\d.]+, codec \S+, round trip [\d.]+ ms\n/,
  );

  const [half] = JSON.parse((await ctl('status', '--json')).stdout).halves;
  t.match(half, {
    pid: halves.client.pid,
    mode: 'client',
    settings: { compress: 'auto' },
    sessions: [{ state: 'up', apps: [{ windows: [{ title: 'Edit\x1b[2Jor' }] }] }],
  });
  const { id } = half.sessions[0].apps[0];
  t.match((await ctl('status')).stdout, new RegExp(`\n${id} +app +Edit\\\\x1b\\[2Jor\n`));
  t.equal(
    fs.statSync(join(env.XDG_RUNTIME_DIR, `wlproxy-ctl-${process.getuid()}-${half.pid}`)).mode & 0o777,
    0o600,
  );

  for (const setting of [
    ['compress', 'lz4'],
    ['max-fps', '4'],
    ['video', 'vp9'],
  ])
    t.equal((await ctl('set', ...setting)).status, 0);
  await halves.client.says(/: [345] frames\/s.*codec lz4/);
  t.same(
    JSON.parse((await run(t, [WLPROXY, 'ctl', '--json'], { env: halves.env })).stdout).halves[0].settings,
    { compress: 'lz4', video: 'vp9', smooth: 'no', 'max-fps': '4' },
  );
  t.match(await ctl('set', 'compress', 'gzip'), { status: 1, stderr: /expected auto/ });
  t.match(await ctl('disconnect', '9.9'), { status: 1, stderr: /no session or app has the id 9.9/ });

  const watcher = launch(t, [WLPROXY, 'ctl', 'watch', '--json'], { env });
  await until(
    'a connect to be seen',
    async () => (await halves.connect()) && watcher.stdout.includes('"connect"'),
    200,
  );
  await ctl('disconnect', id);
  await app.closed;
  await watcher.says(new RegExp(`"event":"disconnect","id":"${id}"`), 'stdout');
  await ctl('exit');
  t.same([(await halves.client.finished()).status, (await watcher.finished()).status], [0, 0]);
  t.match(await ctl('status'), { status: 1, stderr: /no such wlproxy/ });
});

t.test('--log-file has JSON lines, and no log has keys or clipboard content', async (t) => {
  const file = join(folder(t), 'log');
  const { app, compositor, halves } = await startScene(
    t,
    { globals: ['wl_data_device_manager'] },
    { both: ['-d', '--log-file', file] },
  );
  const keyboard = app.use('wl_seat').send('get_keyboard');
  app
    .use('wl_data_device_manager')
    .send('create_data_source')
    .on('send', (_, fd) => new Socket({ fd, readable: false }).end('a secret'));
  await app.roundTrip();
  const pasted = join(folder(t), 'pasted');
  compositor.find('wl_data_source')[0].send('send', 'text/plain', fs.openSync(pasted, 'w'));
  compositor.find('wl_keyboard')[0].send('key', 1, 1, 987654321, 1);
  await Promise.all([keyboard.next('key'), until('the paste', () => fs.statSync(pasted).size === 8)]);
  await halves.server.stop();
  const lines = fs
    .readFileSync(file, 'utf8')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  t.same(new Set(lines.map(({ name }) => name)), new Set(['client', 'server']));
  t.ok(lines.every(({ level, time, msg }) => level && time && msg));
  t.notMatch(JSON.stringify(lines) + halves.client.stderr + halves.server.stderr, /secret|987654321/);
});

t.test(
  'the config file gives defaults, a section is for its host, and flags win',
  needs('/usr/sbin/sshd'),
  async (t) => {
    const [host, config] = [await startSshd(t), folder(t)];
    const env = { ...new Compositor(t).env, XDG_CONFIG_HOME: config };
    fs.mkdirSync(join(config, 'wlproxy'));
    fs.writeFileSync(
      join(config, 'wlproxy/config'),
      'display = usual\noneshot = no\n[box]\ndisplay = special\n',
    );
    const displayWith = async (flags, destination) =>
      String(await output(t, host.words(flags, destination, 'printenv WAYLAND_DISPLAY'), { env })).trim();
    t.same(
      [
        await displayWith([], 'jump'),
        await displayWith([], 'box'),
        await displayWith(['--display', 'flag'], 'box'),
      ],
      ['usual', 'special', 'flag'],
    );
    fs.appendFileSync(join(config, 'wlproxy/config'), 'vidoe\n');
    t.match(await run(t, [WLPROXY, 'client'], { env }), {
      status: 1,
      stderr: /config, line 5: unknown option "vidoe"; did you mean video\?\n$/,
    });
  },
);

t.test('bash completes modes, options and values', async (t) => {
  const complete = async (...words) => {
    const script = `source <(${WLPROXY} completion bash); COMP_WORDS=(wlproxy "$@"); COMP_CWORD=$#; _wlproxy; echo "\${COMPREPLY[*]}"`;
    return String(await output(t, ['bash', '-c', script, '-', ...words])).trim();
  };
  t.equal(await complete('-s', 'ssh', 'c'), 'client ctl completion');
  t.equal(await complete('--remote-'), '--remote-bin --remote-node --remote-socket');
  t.equal(await complete('-c', 'z'), 'zstd');
  t.equal(await complete('--video', '=', 'v'), 'vp9');
  t.equal(await complete('ctl', 'di'), 'disconnect');
  t.equal(await complete('ctl', 'de'), 'detach');
});

t.test('the manual is well formed, and has every mode and option', needs('groff'), async (t) => {
  const page = await run(t, [
    'groff',
    '-man',
    '-ww',
    '-Tascii',
    '-P-cbou',
    '-rLL=200n',
    join(root, 'man/wlproxy.1'),
  ]);
  t.equal(page.stderr, '');
  const missing = [
    ...PUBLIC_MODES.map((name) => `wlproxy [options] ${name}`),
    ...PUBLIC_OPTIONS.map((name) => `--${name}`),
  ].filter((text) => !page.stdout.includes(text));
  t.same(missing, []);
});

// Each release against this tree: their halves work together, and what worked with the release still does.
//
// The release itself is the specification here. Its options, statuses and JSON are read from it as it runs.
import fs from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { Compositor } from '../../support/compositor.ts';
import { startSway } from '../../support/desktops.ts';
import { play, startFilmScene } from '../../support/film.ts';
import { startClient, startHalves, startScene } from '../../support/halves.ts';
import { paintText } from '../../support/pictures.ts';
import { childrenOf, folder, launch, needs, output, run, until, WLPROXY } from '../../support/processes.ts';
import { seeded } from '../../support/random.ts';
import { buildRelease, needsHistory, RELEASES } from '../../support/releases.ts';
import { startShaper } from '../../support/shaper.ts';
import { startSshd } from '../../support/sshd.ts';
import { showsText } from '../../support/typing.ts';

const SSH = needs('/usr/sbin/sshd', 'ssh', 'wayland-info');

async function playsVideo(t, programs) {
  const ours = programs.server ? 'client' : 'server';
  for (const [asker, flag] of [
    ['server', '--video'],
    ['client', '--video'],
    [ours, '--smooth'],
  ]) {
    const scene = await startFilmScene(t, { [asker]: [flag], programs });
    const buffer = scene.app.buffer({ width: 480, height: 300 });
    paintText(buffer.canvas, [0, 0, 480, 300], seeded(1));
    const [surface, frames] = [scene.app.surface(), []];
    const errors = await until(`the ${asker}'s flag to bring video`, async () => {
      // This also waits for the exact picture that follows the last frame.
      frames.push(...(await play(scene, surface, buffer, [101, 53, 333, 217], 12)));
      const lossy = frames.slice(-12).filter(({ exact }) => !exact);
      return lossy.length > 5 && lossy.map(({ error }) => error);
    });
    t.ok(Math.max(...errors.slice(3)) < 6, 'each is its own frame, in its own colours');
    t.ok(frames.every(({ outside }) => outside === 0));
    t.same(scene.compositor.faults, []);
    t.match(
      scene.halves.client.stderr + scene.halves.server.stderr,
      flag === '--smooth' ? /^.*lacks --smooth.*\n$/ : /^$/,
    );
  }
}

async function sharesClipboard(t, programs) {
  const sway = await startSway(t);
  const halves = await startHalves(t, sway, { programs, client: ['-c', 'lz4'], server: ['-c', 'zstd'] });
  for (const [type, from, to] of [
    ['application/x-outward', sway, halves],
    ['application/x-inward', halves, sway],
  ]) {
    const input = Buffer.concat([Buffer.alloc(1_000_000, type), seeded(1).bytes(2_000_000)]);
    launch(t, ['wl-copy', '--foreground', '-t', type], { env: from.env, input });
    await until(type, async () => (await run(t, ['wl-paste', '-l'], { env: to.env })).stdout.includes(type));
    t.ok(input.equals(await output(t, ['wl-paste', '-n', '-t', type], { env: to.env })), type);
  }
}

async function resumes(t, programs) {
  let shaper;
  const via = async (socket) => (shaper = await startShaper(t, socket)).path;
  const { app, compositor, halves } = await startScene(t, {}, { programs, via, server: ['--reconnect'] });
  const keyboard = app.use('wl_seat').send('get_keyboard');
  const [surface, buffer, random] = [app.surface(), app.buffer({ width: 300, height: 200 }), seeded(1)];
  await app.roundTrip();
  const [drawn, typed] = [[], []];
  for (const key of [30, 31, 32]) {
    // The link is cut in the middle of the next thing that it carries.
    shaper.filter = (bytes) => {
      shaper.filter = undefined;
      queueMicrotask(shaper.cut);
      return bytes.subarray(0, bytes.length >> 1);
    };
    paintText(buffer.canvas, [0, 0, 300, 200], random);
    drawn.push(buffer.canvas.pixels());
    const shown = app.show(surface, buffer, { frame: true }).next('done');
    for (const state of [1, 0]) {
      compositor.find('wl_keyboard')[0].send('key', 0, 0, key, state);
      typed.push([key, state]);
    }
    await shown;
    await app.roundTrip();
  }
  t.same(
    compositor.frames.map(({ pixels }, index) => pixels.equals(drawn[index])),
    [true, true, true],
  );
  t.same(
    keyboard.all('key').map((args) => args.slice(2)),
    typed,
  );
  for (const half of [halves.client, halves.server]) await half.says(/the link is back/);
}

async function runsOverSsh(t, programs, options) {
  const [{ env }, host] = [new Compositor(t), await startSshd(t, { programs, options })];
  const flags = ['--display', 'passed-on', '-c', 'zstd=3', '--video', '--max-fps', '30', '--no-gpu'];
  const command = 'printenv WAYLAND_DISPLAY; wayland-info; cat; echo oops >&2; exit 7';
  t.match(await run(t, host.words(flags, 'box', command), { env, input: 'the input' }), {
    status: 7,
    stdout: /^passed-on\n[^]*wl_compositor[^]*the input$/,
    stderr: /^oops\n$/,
  });
  t.same(host.leftovers(), []);

  const lasting = launch(t, host.words(['--reconnect'], 'box', 'echo ready; cat; wayland-info'), {
    env,
    input: true,
  });
  await lasting.says(/ready/, 'stdout');
  const isSsh = (pid) => fs.readFileSync(`/proc/${pid}/comm`, 'latin1') === 'ssh\n';
  process.kill(childrenOf(lasting.pid).find(isSsh), 'SIGKILL');
  lasting.child.stdin.end('later\n');
  t.match(await lasting.finished(), {
    status: 0,
    stdout: /^ready\nlater\n[^]*wl_compositor/,
    stderr: /the link is back/,
  });
}

/** Values to try, by the placeholder in the help. Any other placeholder takes "1", as a number or as a name. */
const VALUES = {
  C: ['auto', 'none', 'lz4', 'lz4=3', 'zstd', 'zstd=-5'],
  V: ['h264', 'vp9,sw', 'av1,hw,444', 'swenc,hwdec,bpf=7.5e5', 'none'],
};

/** The options in a program's help, each with the ways to write it on a command line and in a config file. */
async function optionsOf(t, program) {
  const help = String(await output(t, [program, '--help']));
  const rows = [...help.matchAll(/^ +(?:(-\w), )?--([\w-]+)(?: ([A-Z_]+)|\[=([A-Z_]+)\])?(?: {2}|$)/gm)];
  t.equal(rows.length, help.match(/^ {2,6}-/gm).length, 'every option in the help is understood');
  return rows.map(([, short, name, required, optional]) => {
    const placeholder = required ?? optional;
    const values = placeholder ? (VALUES[placeholder] ?? ['1']) : ['no', 'yes'];
    const spellings = short ? [short, `--${name}`] : [`--${name}`];
    return {
      name,
      words: [
        ...values.map((value) => `--${name}=${value}`),
        ...spellings.flatMap((spelling) => (required ? [spelling, values[0]] : [spelling])),
      ],
      lines: [...values.map((value) => `${name} = ${value}`), ...(required ? [] : [name])],
    };
  });
}

async function keepsOptions(t, release) {
  const options = await optionsOf(t, release);
  await output(t, [release, ...options.flatMap(({ words }) => words), '--version']);
  for (const { name, words } of options) {
    const { status, stderr } = await run(t, [WLPROXY, ...words, '--version']);
    t.same([status, stderr], [0, ''], `--${name}`);
  }
  const modesOf = async (program) =>
    String(await output(t, [program, '--help'])).match(/(?<=^wlproxy \[options\] )\w+/gm);
  const [modes, modesNow] = [await modesOf(release), await modesOf(WLPROXY)];
  for (const mode of modes) t.ok(modesNow.includes(mode), mode);
}

async function keepsStatuses(t, release) {
  const { socket } = await startClient(t, new Compositor(t));
  const absent = join(folder(t), 'absent');
  const env = { XDG_RUNTIME_DIR: folder(t) };
  for (const words of [
    ['-s', socket, 'server', 'true'],
    ['-s', socket, 'server', 'sh', '-c', 'exit 7'],
    ['-s', socket, 'server', '--', 'sh', '-c', 'kill -KILL $$'],
    ['-s', socket, 'server', 'no-such-app'],
    ['-s', absent, 'server', 'true'],
    ['-s', absent, 'client'],
    ['--no-such-option', 'client'],
    ['-c', 'gzip', 'client'],
    ['no-such-mode'],
    ['bench', '0'],
    ['recon', absent, socket],
    ['doctor'],
    ['ctl', 'status'],
    ['completion', 'bash'],
    [],
  ]) {
    const [then, now] = await Promise.all([release, WLPROXY].map((bin) => run(t, [bin, ...words], { env })));
    t.equal(now.status, then.status, `wlproxy ${words.join(' ')}`);
  }
}

async function keepsConfig(t, release) {
  const { socket } = await startClient(t, new Compositor(t));
  const env = { XDG_CONFIG_HOME: folder(t) };
  fs.mkdirSync(join(env.XDG_CONFIG_HOME, 'wlproxy'));
  // Lines for another host are checked and not applied, so options that exclude each other can all be there.
  const lines = [
    '# A comment',
    `socket = ${socket}`,
    'Display = "from the file" ; another comment',
    '[elsewhere lab-*]',
    ...(await optionsOf(t, release)).flatMap((option) => option.lines),
  ];
  const serve = (program, kept) => {
    fs.writeFileSync(join(env.XDG_CONFIG_HOME, 'wlproxy/config'), kept.join('\n'));
    return run(t, [program, 'server', 'printenv', 'WAYLAND_DISPLAY'], { env });
  };
  // The release says which of its options a file cannot hold.
  let [kept, then] = [lines, await serve(release, lines)];
  for (let refused; (refused = /line \d+: unknown option "(.+?)"/.exec(then.stderr)?.[1]);) {
    kept = kept.filter((line) => line.split(' ')[0] !== refused);
    then = await serve(release, kept);
  }
  for (const { status, stdout, stderr } of [then, await serve(WLPROXY, kept)])
    t.same([status, stdout, stderr], [0, 'from the file\n', '']);
}

/** Every path in a JSON value, and each again with its type. The items of an array share a path. */
function fieldsOf(value, path = '') {
  if (Array.isArray(value))
    return [path, `${path}: array`, ...value.flatMap((v) => fieldsOf(v, `${path}[]`))];
  if (value === null) return [path];
  if (typeof value !== 'object') return [path, `${path}: ${typeof value}`];
  return [path, ...Object.entries(value).flatMap(([key, v]) => fieldsOf(v, `${path}.${key}`))];
}

/** Fields may be added. None may go, or change its type. `report` gets JSON from one program. */
async function keepsFields(t, release, report) {
  const [then, now] = (await Promise.all([release, WLPROXY].map(report))).map((json) => fieldsOf(json));
  t.ok(new Set(then).size > 10, 'the release has reported something');
  t.same([...new Set(then.filter((field) => !now.includes(field)))], []);
}

async function benchReport(t, program) {
  const report = JSON.parse(await output(t, [program, '--json', 'bench', '20mbit']));
  // Whether this is a flag or null depends on the measured times.
  return { ...report, videoFlag: report.videoFlag === null ? '' : report.videoFlag };
}

/** What `ctl` prints of the halves of one program. */
async function ctlReport(t, program, ofHalves) {
  const programs = { client: ofHalves, server: ofHalves };
  const { app, compositor, halves } = await startScene(t, {}, { programs });
  const { toplevel } = await app.window();
  toplevel.send('set_app_id', 'test');
  await app.roundTrip();
  const ctl = async (env, ...words) =>
    JSON.parse(await output(t, [program, 'ctl', '--json', ...words], { env }));
  const [client, server] = [await ctl(compositor.env, 'status'), await ctl(halves.env, 'status')];
  const set = await ctl(compositor.env, 'set', 'max-fps', '30');
  const watcher = launch(t, [program, 'ctl', '--json', 'watch'], { env: compositor.env });
  const [event] = await until(
    'a connect to be seen',
    async () => (await halves.connect()) && /^.*"connect".*\n/m.exec(watcher.stdout),
    200,
  );
  return { client, server, set, event: JSON.parse(event) };
}

/** `doctor` of this program, on a host with no compositor and on a good one whose remote host has the `other`. */
async function doctorReport(t, program, other) {
  const words = (await startSshd(t, { programs: { client: program, server: other } })).words(
    ['--json'],
    'box',
  );
  const good = JSON.parse(
    await output(t, words.with(words.indexOf('ssh'), 'doctor'), { env: new Compositor(t).env }),
  );
  const bad = JSON.parse((await run(t, [program, 'doctor', '--json'])).stdout);
  // Scripts find a check by its name, so the names count as fields.
  const names = (checks) => Object.fromEntries(checks.map(({ name }) => [name, true]));
  return { good, bad, local: names(good.local), remote: names(good.remote) };
}

// tap ends once it has no test left to run, so nothing may be awaited after the first.
const built = new Map();
for (const release of RELEASES)
  if (!needsHistory(release).skip) built.set(release, await buildRelease(t, release));

for (const release of RELEASES) {
  const history = needsHistory(release);
  if (history.skip) {
    t.test(`release ${release.name}`, history);
    continue;
  }
  const old = built.get(release);

  for (const [pair, programs] of [
    [`${release.name} client, new server`, { client: old }],
    [`new client, ${release.name} server`, { server: old }],
  ]) {
    const test = (name, options, body, ...more) =>
      t.test(`${pair}: ${name}`, options, (t) => body(t, programs, ...more));
    test('foot looks as it does bare, and takes typing', needs('sway', 'foot', 'grim', 'wtype'), showsText);
    test('a clip is video, and the page around it is exact', {}, playsVideo);
    test('the clipboard crosses both ways', needs('sway', 'wl-copy'), sharesClipboard);
    test('a cut link loses and repeats nothing', {}, resumes);
    test('ssh runs a command, and resumes', SSH, runsOverSsh, []);
    test('so does ssh without forwarding', SSH, runsOverSsh, ['AllowStreamLocalForwarding=no']);
  }

  t.test(`new client, ${release.name} server: --udp stays on ssh`, SSH, async (t) => {
    const [{ env }, host] = [new Compositor(t), await startSshd(t, { programs: { server: old } })];
    const client = launch(t, host.words(['--udp'], 'box', 'cat'), { env, input: true });
    await client.says(/no UDP/);
    client.child.stdin.end('the input');
    t.match(await client.finished(), {
      status: 0,
      stdout: /^the input$/,
      stderr: /^wlproxy: no UDP, so the link is on ssh: the remote wlproxy lacks it\n$/,
    });
  });

  const since = `since ${release.name}`;
  t.test(`${since}, no mode or option has gone`, (t) => keepsOptions(t, old));
  t.test(`${since}, no exit status has changed`, (t) => keepsStatuses(t, old));
  t.test(`${since}, config files are read as before`, (t) => keepsConfig(t, old));
  t.test(`${since}, bench has kept its JSON fields`, (t) =>
    keepsFields(t, old, (bin) => benchReport(t, bin)),
  );
  t.test(`${since}, ctl has kept its JSON fields`, async (t) => {
    await keepsFields(t, old, (bin) => ctlReport(t, bin, bin));
    // An upgrade leaves the halves that are running as they were.
    await keepsFields(t, old, (bin) => ctlReport(t, bin, old));
  });
  t.test(`${since}, doctor has kept its JSON fields`, SSH, async (t) => {
    await keepsFields(t, old, (bin) => doctorReport(t, bin, old));
    await keepsFields(t, old, (bin) => doctorReport(t, old, bin));
  });
}

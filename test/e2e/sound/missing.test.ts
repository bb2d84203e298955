// Where sound is not asked for it costs nothing, and where it cannot work the app runs and one line says why.
import fs from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import {
  hears,
  hostWith,
  KINDS,
  needsSound,
  processesOn,
  startAudioHalves,
  startDesktop,
  strayTone,
} from '../../support/listening.ts';
import { childrenOf, folder, run, until, WLPROXY, writeScript } from '../../support/processes.ts';
import { buildRelease, needsHistory, RELEASES } from '../../support/releases.ts';
import { record } from '../../support/sound.ts';
import { startSshd } from '../../support/sshd.ts';

const ONE_LINE = /^wlproxy[^\n]*no sound: [^\n]+; [^\n]+\n$/;

/** An environment in which that library does not load. */
function withBroken(t, library) {
  const libraries = folder(t);
  fs.writeFileSync(join(libraries, library), '');
  return { LD_LIBRARY_PATH: libraries };
}

/** Asserts that an app shows its window, and that the halves have said one line between them. */
async function runsWithOneLine(t, desktop, halves, pattern) {
  await until(
    () => `a line on sound, after: ${halves.said()}`,
    () => /no sound.*\n/.test(halves.said()),
  );
  const app = await halves.connect();
  await app.window('mute');
  t.equal(desktop.compositor.find('xdg_toplevel').length, 1, 'the app runs');
  t.match(halves.said(), ONE_LINE);
  t.match(halves.said(), pattern);
}

t.test('without --audio, nothing is loaded or started', needsSound(), async (t) => {
  const desktop = await startDesktop(t);
  const loaded = ({ pid }) =>
    /audio\.node|libpulse|libopus/.test(fs.readFileSync(`/proc/${pid}/maps`, 'latin1'));
  const plain = await startAudioHalves(t, desktop, hostWith(t, 'pipewire'), { both: [] });
  await (await plain.connect()).window('mute');
  t.same([plain.client, plain.server].map(loaded), [false, false]);
  t.same(childrenOf(plain.server.pid), [plain.command.pid]);
  t.same([plain.command.env.PULSE_SERVER, plain.command.env.PIPEWIRE_REMOTE], [undefined, undefined]);
  t.equal(plain.said(), '');

  const loud = await startAudioHalves(t, desktop, hostWith(t, 'pipewire'));
  await hears(t, desktop.ear, 'with it, a tone', loud.play);
  t.same([loud.client, loud.server].map(loaded), [true, true]);
});

/** What each case changes in the halves' options, and what its line must mention. */
const LACKS = {
  "no sound server on the apps' host": (t) => [
    { host: hostWith(t, 'none') },
    /install.*(pipewire|pulseaudio)/i,
  ],
  'no libopus there': (t) => [{ more: withBroken(t, 'libopus.so.0') }, /libopus/],
  'no libpulse there': (t) => [{ more: withBroken(t, 'libpulse.so.0') }, /libpulse/],
  '--audio for the client alone': () => [{ both: [], client: ['--audio'] }, /--audio/],
  '--audio for the server alone': () => [{ both: [], server: ['--audio'] }, /--audio/],
};

for (const [name, lack] of Object.entries(LACKS))
  t.test(`with ${name}, the app runs and one line gives the cure`, needsSound(), async (t) => {
    const [{ host = hostWith(t, 'pulseaudio'), more, ...options }, pattern] = lack(t);
    const desktop = await startDesktop(t);
    await runsWithOneLine(
      t,
      desktop,
      await startAudioHalves(t, desktop, { ...host, ...more }, options),
      pattern,
    );
  });

for (const library of ['libopus', 'libpulse'])
  t.test(`with no ${library} here, the command runs and one line gives the cure`, needsSound(), async (t) => {
    const env = { ...(await startDesktop(t)).env, ...withBroken(t, `${library}.so.0`) };
    const words = [WLPROXY, '--audio', 'exec', 'env', '-u', 'LD_LIBRARY_PATH', '--', 'echo', 'ran'];
    const done = await run(t, words, { env });
    t.match(done, { status: 0, stdout: /^ran\n$/, stderr: ONE_LINE });
    t.match(done.stderr, library);
  });

for (const kind of KINDS)
  t.test(`with a ${kind} that does not start, the app runs and nothing is left`, needsSound(), async (t) => {
    const [desktop, host] = [await startDesktop(t), hostWith(t, kind)];
    fs.rmSync(join(host.PATH, kind));
    writeScript(join(host.PATH, kind), 'echo out of order >&2; exit 1');
    const halves = await startAudioHalves(t, desktop, host);
    await runsWithOneLine(t, desktop, halves, new RegExp(kind, 'i'));
    await halves.server.stop();
    t.ok(
      await until('a clean host', () => processesOn(host).length + fs.readdirSync(host.TMPDIR).length === 0),
    );
  });

t.test('where PipeWire does not start, PulseAudio takes its place', needsSound(), async (t) => {
  const [desktop, host] = [await startDesktop(t), hostWith(t, 'pipewire')];
  fs.rmSync(join(host.PATH, 'wireplumber'));
  writeScript(join(host.PATH, 'wireplumber'), 'exit 1');
  fs.symlinkSync('/usr/bin/pulseaudio', join(host.PATH, 'pulseaudio'));
  const { play, said } = await startAudioHalves(t, desktop, host);
  await hears(t, desktop.ear, 'a tone', play);
  t.notMatch(said(), /no sound/);
});

t.test(
  'with no sound server here, apps play on, and are heard once there is one',
  needsSound(),
  async (t) => {
    const desktop = await startDesktop(t);
    await desktop.sound.stop();
    const halves = await startAudioHalves(t, desktop, hostWith(t, 'pulseaudio'));
    await halves.play(strayTone(t, 1));
    await runsWithOneLine(t, desktop, halves, /PulseAudio|PipeWire/i);
    await desktop.sound.restart();
    await hears(t, await record(t, desktop.sound.env), 'a later tone', halves.play);
  },
);

for (const release of RELEASES.filter(({ lacks }) => lacks.includes('sound'))) {
  const options = () => ({ skip: needsHistory(release).skip || needsSound().skip });
  for (const [old, ours] of [
    ['client', 'server'],
    ['server', 'client'],
  ])
    t.test(`with the ${old} of ${release.name}, the app runs without sound`, options(), async (t) => {
      const [desktop, programs] = [await startDesktop(t), { [old]: await buildRelease(t, release) }];
      const halves = await startAudioHalves(t, desktop, hostWith(t, 'pulseaudio'), {
        both: [],
        [ours]: ['--audio'],
        programs,
      });
      await runsWithOneLine(t, desktop, halves, /old|upgrade|update|install/);
    });

  t.test(`exec runs the command on a host that has ${release.name}`, options(), async (t) => {
    const words = [WLPROXY, '--audio', '--remote-bin', await buildRelease(t, release), 'exec', 'env'];
    const { env } = await startDesktop(t);
    t.match(await run(t, [...words, '--', 'echo', 'ran'], { env }), {
      status: 0,
      stdout: /^ran\n$/,
      stderr: ONE_LINE,
    });
  });
}

/** The status of each check of sound. One that is not passed must give a cure. */
const soundChecks = (checks) =>
  Object.fromEntries(
    checks
      .filter(({ name }) => name.startsWith('sound'))
      .map(({ name, status, cure }) => [name, status === 'ok' ? 'ok' : cure && 'cure']),
  );
const THERE = { 'sound libraries': 'ok', 'sound for apps': 'ok' };
const HERE = { ...THERE, 'sound output': 'ok' };

t.test('doctor checks sound here, and passes a host that has none', needsSound(), async (t) => {
  const desktop = await startDesktop(t);
  const check = async (more) => {
    const { status, stdout } = await run(t, [WLPROXY, 'doctor', '--json'], {
      env: { ...desktop.env, ...more },
    });
    t.equal(status, 0);
    return soundChecks(JSON.parse(stdout).local);
  };
  t.same(await check({}), HERE);
  t.same(await check(hostWith(t, 'none')), { ...HERE, 'sound for apps': 'cure' });
  t.equal((await check(withBroken(t, 'libopus.so.0')))['sound libraries'], 'cure');
  await desktop.sound.stop();
  t.same(await check({}), { ...HERE, 'sound output': 'cure' });
});

t.test('doctor checks sound on a remote host', needsSound('/usr/sbin/sshd'), async (t) => {
  const [desktop, host] = [await startDesktop(t), await startSshd(t)];
  const words = host.words(['--json'], 'box').map((word) => (word === 'ssh' ? 'doctor' : word));
  const check = async () =>
    soundChecks(JSON.parse((await run(t, words, { env: desktop.env })).stdout).remote);
  t.same(await check(), { ...THERE, 'sound for apps': 'cure' });
  fs.symlinkSync('/usr/bin/pulseaudio', join(host.bin, 'pulseaudio'));
  t.same(await check(), THERE);
});

// With --microphone, and only with that, the apps hear the desktop's default source while one of them records.
import fs from 'node:fs';
import { hostname, userInfo } from 'node:os';
import { join } from 'node:path';
import t from 'tap';
import { startClient } from '../../support/halves.ts';
import {
  commandOn,
  hears,
  hostWith,
  KINDS,
  needsSound,
  startAudioHalves,
  startDesktop,
  STRAY,
  strayTone,
} from '../../support/listening.ts';
import { folder, launch, output, run, scope, until, WLPROXY } from '../../support/processes.ts';
import { startShaper } from '../../support/shaper.ts';
import { peakOf, RATE, samplesOf, toneMs } from '../../support/sound.ts';
import { startSshd } from '../../support/sshd.ts';

const PAREC = ['parec', '--raw', '--format=s16le', `--rate=${RATE}`, '--latency-msec=20'];
const PW_RECORD = ['pw-record', '--format=s16', `--rate=${RATE}`, '-'];

/** The names in the desktop's mixer of those who record, other than the test itself. */
async function recorders({ sound }) {
  const all = JSON.parse(await sound.pactl('--format=json', 'list', 'source-outputs'));
  return all.map(({ properties }) => properties['application.name']).filter((name) => /wlproxy/.test(name));
}
const awaitRecorders = (desktop, count) =>
  until(`${count} recorders`, async () => (await recorders(desktop)).length === count, 50);

/** The desktop's default source is its speaker's monitor, so a tone there stands for a voice. */
const speak = (t, { sound }) => output(t, ['paplay', strayTone(t, 0.5)], { env: sound.env });

function hearsVoice(t, desktop, app) {
  const start = app.bytes.length & ~3;
  return until('the voice', async () => {
    await speak(t, desktop);
    return toneMs(samplesOf(app.bytes.subarray(start)), STRAY)[0] >= 400;
  });
}

for (const kind of KINDS)
  t.test(
    `apps on a host with ${kind} get the microphone while they record`,
    needsSound('pw-record'),
    async (t) => {
      const desktop = await startDesktop(t, kind);
      let shaper;
      const { command, said } = await startAudioHalves(t, desktop, hostWith(t, kind), {
        both: ['--microphone', '--reconnect'],
        via: async (socket) => (shaper = await startShaper(t, socket)).path,
      });
      await hears(t, desktop.ear, 'an app', command.play);
      t.same(await recorders(desktop), [], 'nothing is recorded for an app that only plays');
      t.equal(said(), '');
      for (const words of kind === 'pipewire' ? [PAREC, PW_RECORD] : [PAREC]) {
        const app = launch(t, words, { env: command.env });
        await hearsVoice(t, desktop, app);
        t.same(await recorders(desktop), [`${hostname()} (wlproxy)`], `${words[0]} is heard for`);
        await app.stop();
        await awaitRecorders(desktop, 0);
      }
      const app = launch(t, PAREC, { env: command.env });
      await awaitRecorders(desktop, 1);
      shaper.cut();
      await hearsVoice(t, desktop, app);
      t.pass('it goes on after a reconnect');
    },
  );

t.test("the server's own --microphone gets it nothing", needsSound(), async (t) => {
  const desktop = await startDesktop(t);
  const options = { both: [], client: ['--audio'], server: ['--microphone'] };
  const { command } = await startAudioHalves(t, desktop, hostWith(t, 'pulseaudio'), options);
  const app = launch(t, PAREC, { env: command.env });
  await until('a recording', () => app.bytes.length > 0);
  await speak(t, desktop);
  t.same(await recorders(desktop), []);
  t.equal(peakOf(samplesOf(app.bytes)), 0);
});

t.test('a named session hears the desktop that is attached with --microphone', needsSound(), async (t) => {
  const own = scope();
  const host = { ...hostWith(own, 'pipewire'), WLPROXY_SESSIONS_DIR: folder(own) };
  t.teardown(() => run(own, [WLPROXY, 'sessions', '--end', 'work'], { env: host }).finally(own.end));
  const attach = async (desktop, flag, ...command) => {
    const { socket } = await startClient(t, desktop, [flag]);
    launch(t, [WLPROXY, '--session=work', '-s', socket, '--audio', 'server', ...command], { env: host });
  };
  const [mute, other] = [await startDesktop(t), await startDesktop(t)];
  await attach(mute, '--audio', 'sleep', 'infinity');
  const app = launch(t, PAREC, { env: (await commandOn(t, host)).env });
  await until('a recording', () => app.bytes.length > 0);
  await speak(t, mute);
  t.equal(peakOf(samplesOf(app.bytes)), 0);
  await attach(other, '--microphone');
  await hearsVoice(t, other, app);
  await attach(mute, '--audio');
  await awaitRecorders(other, 0);
  t.same(await recorders(mute), []);
});

t.test('over ssh, the mixer has the name that the user gave', needsSound('/usr/sbin/sshd'), async (t) => {
  const [desktop, host] = [await startDesktop(t), await startSshd(t)];
  for (const program of ['pulseaudio', 'parec'])
    fs.symlinkSync(join('/usr/bin', program), join(host.bin, program));
  const words = host.words(['--microphone'], `${userInfo().username}@box`, PAREC.join(' '));
  await hearsVoice(t, desktop, launch(t, words, { env: desktop.env }));
  t.same(await recorders(desktop), ['box (wlproxy)']);
});

// Sound goes on after its link, its desktop or a sound server was lost, and leaves nothing when it ends.
import fs from 'node:fs';
import { basename, join } from 'node:path';
import t from 'tap';
import { startClient } from '../../support/halves.ts';
import {
  commandOn,
  hears,
  hostWith,
  KINDS,
  listenFor,
  needsSound,
  processesOn,
  startAudioHalves,
  startDesktop,
  STRAY,
  strayTone,
} from '../../support/listening.ts';
import { folder, isAlive, launch, output, run, scope, until, WLPROXY } from '../../support/processes.ts';
import { startShaper } from '../../support/shaper.ts';
import { record, toneMs, writeTone } from '../../support/sound.ts';

async function startShaped(t, desktop, kind, server = []) {
  let shaper;
  const via = async (socket) => (shaper = await startShaper(t, socket)).path;
  return { ...(await startAudioHalves(t, desktop, hostWith(t, kind), { server, via })), shaper };
}

/** Plays the stray tone to its end. A loaded machine can only make that take longer, so the bound is a lower one. */
async function playUnheard(t, play) {
  const started = performance.now();
  await play(strayTone(t, 1));
  t.ok(performance.now() - started > 700, 'an app that nobody hears is neither blocked nor rushed');
}

const filesOn = (host) => [host.TMPDIR, host.HOME].flatMap((path) => fs.readdirSync(path));

for (const kind of KINDS) {
  t.test(`a private ${kind} leaves nothing, however the server ends`, needsSound(), async (t) => {
    const [desktop, host] = [await startDesktop(t), hostWith(t, kind)];
    const ways = {
      'the end of the command': ({ command }) => process.kill(command.pid),
      SIGKILL: ({ server }) => server.child.kill('SIGKILL'),
      'SIGKILL of its process group': ({ server }) => server.signalGroup('SIGKILL'),
    };
    for (const [name, end] of Object.entries(ways)) {
      const halves = await startAudioHalves(t, desktop, host);
      await halves.play(strayTone(t, 0.2));
      t.ok(
        processesOn(host).some(({ words }) => basename(words[0]) === kind),
        `${kind} runs`,
      );
      end(halves);
      const left = () => [
        ...processesOn(host).flatMap(({ pid, words }) => (pid === halves.command.pid ? [] : words.join(' '))),
        ...filesOn(host),
      ];
      await until(
        () => `these to go after ${name}: ${left()}`,
        () => left().length === 0,
      );
      t.ok(await until('the stream to go', async () => (await desktop.streamNames()).length === 0), name);
      await halves.server.stop();
    }
  });

  t.test(`sound goes on after a crash of the private ${kind}`, needsSound(), async (t) => {
    const [desktop, host] = [await startDesktop(t), hostWith(t, kind)];
    const { play, command, server } = await startAudioHalves(t, desktop, host);
    await play(strayTone(t, 0.2));
    const { pid } = processesOn(host).find(({ words }) => basename(words[0]) === kind);
    process.kill(pid, 'SIGKILL');
    await until('its end', () => !isAlive(pid));
    const probe = ['paplay', strayTone(t, 0.1)];
    await until('a new one', async () => (await run(t, probe, { env: command.env })).status === 0, 100);
    await hears(t, desktop.ear, 'a later app', play);
    await server.stop();
    t.ok(await until('the host to be clean', () => processesOn(host).length + filesOn(host).length === 0));
  });

  t.test(`sound goes on after a restart of the desktop's ${kind}`, needsSound(), async (t) => {
    const desktop = await startDesktop(t, kind);
    const { play } = await startAudioHalves(t, desktop, hostWith(t, kind));
    await hears(t, desktop.ear, 'the first tone', play);
    await desktop.sound.stop();
    await playUnheard(t, play);
    await desktop.sound.restart();
    const ear = await record(t, desktop.sound.env);
    await hears(t, ear, 'a later tone', play);
    t.ok(toneMs(ear.samples(), STRAY)[0] < 200, 'what was played meanwhile is dropped');
  });

  t.test(`silence from ${kind} sends nothing`, needsSound(), async (t) => {
    const desktop = await startDesktop(t);
    const { command, play, shaper } = await startShaped(t, desktop, kind);
    await hears(t, desktop.ear, 'a tone', play);
    t.ok(shaper.bytes[0] > 4000, 'a tone takes bytes');
    const silence = writeTone(join(folder(t), 'silence.wav'), { hertz: 0, seconds: 100 });
    const player = launch(t, ['paplay', '-v', silence], { env: command.env });
    await player.says(/Stream started/);
    await until('a second without a byte', async () => {
      const [before] = shaper.bytes;
      await listenFor(desktop.ear, 1000);
      return shaper.bytes[0] === before;
    });
    t.notOk(player.ended, 'while an app plays silence');
  });
}

t.test('sound goes on after a reconnect, without what was played meanwhile', needsSound(), async (t) => {
  const desktop = await startDesktop(t);
  const { play, shaper, server } = await startShaped(t, desktop, 'pulseaudio', ['--reconnect']);
  await hears(t, desktop.ear, 'the first tone', play);
  const aside = `${shaper.path}-aside`;
  fs.renameSync(shaper.path, aside);
  shaper.cut();
  await server.says(/the link was lost/);
  await playUnheard(t, play);
  await listenFor(desktop.ear, 300);
  fs.renameSync(aside, shaper.path);
  await server.says(/the link is back/);
  await hears(t, desktop.ear, 'a tone after a cut', play);

  // In a stall the server goes on sending, and what it sent must not be played when the link is back.
  shaper.stall();
  await play(strayTone(t, 0.5));
  await listenFor(desktop.ear, 1000);
  shaper.cut();
  await server.says(/is back[^]*is back/);
  await hears(t, desktop.ear, 'a tone after a stall', play);
  t.same(toneMs(desktop.ear.samples(), STRAY), [0, 0]);
});

t.test('a named session plays on the desktop that is attached with --audio', needsSound(), async (t) => {
  const own = scope();
  const host = { ...hostWith(own, 'pulseaudio'), WLPROXY_SESSIONS_DIR: folder(own) };
  const sessions = (...args) => run(own, [WLPROXY, 'sessions', ...args], { env: host });
  t.teardown(() => sessions('--end', 'work').finally(own.end));
  const isAttached = async () => JSON.parse((await sessions('--json')).stdout).sessions[0]?.attached;
  const attach = async (desktop, flags, ...command) => {
    const client = await startClient(t, desktop, flags);
    launch(t, [WLPROXY, '--session=work', '-s', client.socket, ...flags, 'server', ...command], {
      env: host,
    });
    await until('the session to be attached', isAttached);
    return async () => {
      await output(t, [WLPROXY, 'ctl', 'detach'], { env: desktop.env });
      await until('the session to be detached', async () => !(await isAttached()));
      await client.stop();
    };
  };
  const [first, second] = [await startDesktop(t), await startDesktop(t, 'pipewire')];
  const detachFirst = await attach(first, ['--audio'], 'sleep', 'infinity');
  const { play } = await commandOn(t, host);
  await hears(t, first.ear, 'on the first desktop, a tone', play);
  await detachFirst();
  await playUnheard(t, play);

  const detachDeaf = await attach(second, []);
  await play(strayTone(t, 0.5));
  await listenFor(second.ear, 300);
  await detachDeaf();
  await attach(second, ['--audio']);
  await hears(t, second.ear, 'on the second desktop, a tone', play);
  for (const { ear } of [first, second]) t.same(toneMs(ear.samples(), STRAY), [0, 0]);

  await sessions('--end', 'work');
  t.ok(await until('the host to be clean', () => processesOn(host).length + filesOn(host).length === 0));
});

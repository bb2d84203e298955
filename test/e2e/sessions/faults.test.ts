// A fault in a keeper costs only the part that it is in.
import fs from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { App } from '../../support/app.ts';
import { Compositor } from '../../support/compositor.ts';
import { startDesktop } from '../../support/listening.ts';
import { paintLines } from '../../support/motion.ts';
import { startSession } from '../../support/named-session.ts';
import { folder, launch, needs, root, until, within } from '../../support/processes.ts';
import { shows } from '../../support/session-host.ts';
import { startShaper } from '../../support/shaper.ts';
import { record, toneMs, writeTone } from '../../support/sound.ts';
import { childNamed, environmentOf, onDisplay } from '../../support/x11.ts';

async function start(t, flags = [], { desktop = new Compositor(t), via } = {}) {
  const order = join(folder(t), 'order');
  const WLPROXY_NODE_OPTIONS = `--require ${JSON.stringify(join(root, 'test/support/inject-faults.cjs'))}`;
  const session = await startSession(t, desktop, {
    flags,
    via,
    serverEnv: { WLPROXY_NODE_OPTIONS, FAULT_ORDER: order },
  });
  const open = async () => {
    const app = await App.connect(t, session.path);
    const { surface } = await app.window('kept');
    app.show(surface, app.buffer({ width: 32, height: 32 }));
    await app.roundTrip();
    return Object.assign(app, { kept: surface });
  };
  const { pid } = await session.describe();
  return {
    ...{ session, desktop, open, pid },
    bystander: await open(),
    env: await environmentOf(pid),
    inject(fault) {
      fs.writeFileSync(`${order}.new`, JSON.stringify(fault));
      fs.renameSync(`${order}.new`, order);
    },
    cure: () => fs.rmSync(order),
    count: () => fs.statSync(`${order}.count`, { throwIfNoEntry: false })?.size ?? 0,
    told: (pattern) => until(`${pattern}`, async () => pattern.test(await session.complaints())),
  };
}

for (const how of ['timer', 'promise'])
  t.test(`a fault in a ${how} costs nothing, one connection or the link, as it belongs`, async (t) => {
    const { session, desktop, open, bystander, inject, told, pid } = await start(t);
    inject({ call: 'idle', how });
    await told(/a fault in the session: injected/);
    await bystander.roundTrip();

    const victim = await open();
    inject({ call: 'receive', under: 'WaylandSocket', how });
    victim.roundTrip().catch(() => {});
    await within('the end of the connection', victim.closed);
    await told(/a fault in an app's connection: injected/);
    await shows(desktop, 1);

    inject({ under: 'Link\\.flush', how });
    await bystander.roundTrip();
    await told(/a fault in the link: injected/);
    t.match(await session.first.server.finished(), { status: 1, stderr: /the link has failed/ });
    await shows(desktop, 0);
    await session.attach(desktop);
    await shows(desktop, 1);
    await bystander.roundTrip();
    t.match(await session.describe(), { pid, attached: true });
  });

t.test('a listener that keeps throwing does not spin, and goes on when it can', async (t) => {
  const { session, desktop, bystander, inject, cure, count, told } = await start(t);
  const cue = join(folder(t), 'cue');
  const script = 'echo ready; until [ -e "$0" ]; do sleep 0.05; done; echo said; exec sleep 1000';
  const { client, server } = await session.attach(desktop, { command: ['sh', '-c', script, cue] });
  await server.says(/ready/, 'stdout');
  for (const running of [client, session.first.client]) await running.stop();
  await until('a detach', async () => !(await session.describe()).attached);
  // The command's output is all that is left to read.
  inject({ call: 'read', how: 'throw', always: true });
  const began = performance.now();
  fs.writeFileSync(cue, '');
  await until('a second fault', () => count() >= 2);
  cure();
  t.ok(count() <= 3 + (performance.now() - began) / 500, `${count()} faults`);
  await told(/injected throw[^]*said/);
  await session.attach(desktop);
  await bystander.roundTrip();
});

t.test('a fault in the middle of video ends only the video', async (t) => {
  const via = async (socket) => (await startShaper(t, socket, { roundTripMs: 10, megabits: 3 })).path;
  const { desktop, bystander: app, inject, told, count } = await start(t, ['--smooth'], { via });
  const buffer = app.buffer({ width: 641, height: 361 });
  let frame = 0;
  const turn = async () => {
    paintLines(buffer.canvas, [37, 41, 520, 290], frame++);
    await app.show(app.kept, buffer, { frame: true }).next('done');
    await app.roundTrip();
  };
  inject({ under: 'Judge\\.follow', how: 'throw', always: true });
  await until('a fault', async () => (await turn(), count() > 0), 0);
  await told(/gets no more video, after a fault \(injected/);
  for (let more = 0; more < 4; more++) {
    await until('exact pixels', () => desktop.frames.at(-1).pixels.equals(buffer.canvas.pixels()));
    await turn();
  }
  t.equal(count(), 1);
});

t.test(
  'X11 apps outlive one fault, and Xwayland starts again after many',
  needs('Xwayland', 'xterm'),
  async (t) => {
    const { desktop, bystander, env, inject, cure, told, pid } = await start(t, ['--x11']);
    const display = onDisplay(t, env);
    const xterm = () => launch(t, ['xterm', '-e', 'sleep', '1000'], { env: display.env });
    const first = xterm();
    await shows(desktop, 2);
    inject({ call: 'write', how: 'promise', under: 'XConnection|PackStream' });
    xterm();
    await told(/a fault in the X11 window manager: injected/);
    await shows(desktop, 3);
    t.notOk(first.ended);

    inject({ call: 'write', how: 'timer', under: 'XConnection|PackStream', always: true });
    const last = xterm();
    await told(/Xwayland has ended.*injected/);
    cure();
    await first.finished();
    await last.stop();
    await until('Xwayland to end', () => !childNamed(pid, 'Xwayland'));
    await shows(desktop, 1);
    xterm();
    await shows(desktop, 2);
    await bystander.roundTrip();
  },
);

t.test(
  'sound starts again after a fault, or with the next attach',
  needs('pulseaudio', 'paplay'),
  async (t) => {
    const desktop = await startDesktop(t);
    const { session, bystander, env, inject, cure, told } = await start(t, ['--audio'], { desktop });
    const tone = join(folder(t), 'tone.wav');
    writeTone(tone, { hertz: 1000, seconds: 60 });
    const player = launch(t, ['paplay', tone], { env });
    const hears = async () => {
      const { samples } = await record(t, desktop.sound.env);
      await until('the tone', () => toneMs(samples(), 1000)[0] >= 500, 200);
    };
    inject({ call: 'encode', under: 'SoundSender', how: 'throw' });
    await told(/a fault in the sound: injected/);
    await hears();

    inject({ call: 'take', under: 'SoundStream', how: 'throw', always: true });
    await told(/no sound until the session is attached again/);
    cure();
    await session.first.client.stop();
    await session.attach(desktop);
    await hears();
    await bystander.roundTrip();
    t.notOk(player.ended);
  },
);

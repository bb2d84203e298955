// While the link is dead, windows say so, can be moved and lose no input. Afterwards they look as before.
import fs from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { footColours } from '../../support/desktops.ts';
import { startHalves } from '../../support/halves.ts';
import { HEIGHT, needsNested, startKwin, startMutter, WIDTH } from '../../support/nested-desktops.ts';
import { folder, launch, needs, until } from '../../support/processes.ts';
import { startShaper } from '../../support/shaper.ts';
import { startSwayWithUser } from '../../support/sway-user.ts';
import { awaitBox, DESKTOPS as FOR_X11, environmentOf, onDisplay, RED } from '../../support/x11.ts';

const AMBER = Buffer.from([0xf8, 0xc8, 0x4a]);

/** The top left corner of the label, in pixels. */
function labelIn({ pixels, width }) {
  const at = pixels.indexOf(Buffer.alloc(3 * 20, AMBER)) / 3;
  return at < 0 ? undefined : [at % width, Math.floor(at / width)];
}

async function drag(desktop, [x, y], hasMoved) {
  await desktop.move(x, y);
  await desktop.button(1, true);
  let step = 0;
  const goOn = () => desktop.move(x + 20 + (step++ % 40), y + 25).then(hasMoved);
  await until('the window to move', goOn, 100);
  await desktop.button(1, false);
}

const startSway = (scale) => (t) =>
  startSwayWithUser(t, {
    width: WIDTH,
    height: HEIGHT,
    scale,
    config: 'for_window [title=.] floating enable',
  });

const FOOT = ['foot', '-w', '500x300', ...footColours({ background: 'ffffff', foreground: '000000' })];
const XTERM = ['xterm', '-bg', 'white', '-fg', 'black', '-e'];

const DESKTOPS = [
  ['sway at scale 2', needs('sway', 'foot'), startSway(2), FOOT, 2],
  ['mutter', needsNested('mutter', 'foot'), startMutter, FOOT, 1],
  // foot does not start on a nested KWin.
  ['KWin', FOR_X11.KWin.needs('xterm'), startKwin, XTERM, 1],
];

for (const [name, options, start, terminal, scale] of DESKTOPS)
  t.test(`a window on ${name} shows a dead link`, options, async (t) => {
    const desktop = await start(t);
    const { server } = await startHalves(t, desktop, {
      both: ['--reconnect'],
      client: ['--untrusted'],
      server: terminal === XTERM ? ['--x11'] : [],
    });
    t.teardown(() => void server.child.kill('SIGCONT'));
    const typed = join(folder(t), 'typed');
    // The terminal reports clicks and drags as text, and echoes nothing.
    const script = `stty raw -echo; printf 'some text\\033[?1002h\\033[?1006h'; exec cat >${typed}`;
    launch(t, [...terminal, 'sh', '-c', script], { env: await environmentOf(server.pid) });
    const white = Buffer.alloc(3 * 400, 255);
    await until(
      'the window',
      async () => fs.existsSync(typed) && (await desktop.photograph()).pixels.includes(white),
      100,
    );
    const rest = () => desktop.move(WIDTH - 1, HEIGHT - 1);
    await rest();
    const before = await desktop.settled();
    const label = async () => labelIn(await desktop.photograph());
    const die = async () => {
      server.child.kill('SIGSTOP');
      return (await until('the label', label, 100)).map((pixels) => Math.round(pixels / scale));
    };
    const revive = async () => {
      server.child.kill('SIGCONT');
      await until('the label to go', async () => !(await label()), 100);
    };
    t.equal(labelIn(before), undefined);

    await die();
    const veiled = await desktop.photograph();
    t.notOk(veiled.pixels.includes(white), 'all of it is dimmed');
    await revive();
    t.ok((await desktop.settled()).pixels.equals(before.pixels), 'it looks as before');

    const [x, y] = await die();
    await desktop.click(x, y + 35);
    await desktop.type('a');
    await desktop.click(x, y + 150);
    await drag(desktop, [x, y + 35], async () => (await label())[0] > x * scale);
    await rest();
    await desktop.type('b');
    await revive();
    const text = () => fs.readFileSync(typed, 'latin1').replace(/.\[<(\d+);\d+;\d+/g, '$1');
    await until('the keys', () => text().includes('b'));
    t.equal(text(), '0M0ma0M0mb', 'the clicks and keys arrive in their order, and the drag does not');
  });

t.test(
  'an X11 window with our title bar shows it too, and moves',
  FOR_X11.mutter.needs('xterm'),
  async (t) => {
    const desktop = await startMutter(t);
    const { server } = await startHalves(t, desktop, { both: ['--reconnect'], server: ['--x11'] });
    t.teardown(() => void server.child.kill('SIGCONT'));
    onDisplay(t, await environmentOf(server.pid)).launch(['xterm', '-bg', 'red', '-e', 'sleep', 'infinity']);
    await awaitBox(desktop, RED);
    const before = await desktop.settled();
    const label = async () => labelIn(await desktop.photograph());
    server.child.kill('SIGSTOP');
    await until('the label', label, 100);
    server.child.kill('SIGCONT');
    await until(
      'the same picture',
      async () => (await desktop.photograph()).pixels.equals(before.pixels),
      100,
    );
    server.child.kill('SIGSTOP');
    const [x, y] = await until('the label', label, 100);
    await drag(desktop, [x, y + 10], async () => (await label())[0] > x);
    t.pass('it has moved');
  },
);

t.test('a full and slow link is not a dead one', needs('sway', 'foot'), async (t) => {
  const desktop = await startSway(1)(t);
  let shaper;
  const { env } = await startHalves(t, desktop, {
    both: ['--reconnect'],
    via: async (socket) => (shaper = await startShaper(t, socket, { roundTripMs: 200, megabits: 0.2 })).path,
  });
  const empty = await desktop.photograph();
  launch(t, ['foot', 'sh', '-c', 'while sleep 0.1; do head -c 3000 /dev/urandom | base64; done'], { env });
  await until('the window', async () => !(await desktop.photograph()).pixels.equals(empty.pixels), 100);
  const enough = shaper.bytes[0] + 80_000;
  let labels = 0;
  await until(
    'seconds of pictures',
    async () => {
      if (labelIn(await desktop.photograph())) labels++;
      return shaper.bytes[0] > enough;
    },
    100,
  );
  t.equal(labels, 0);
});

// Real apps that notice what a desktop has or lacks.
import t from 'tap';
import { colourCount, startWeston } from '../../support/desktops.ts';
import { startLastingApp } from '../../support/lasting-apps.ts';
import { startSession } from '../../support/named-session.ts';
import { needsNested, startKwin, startMutter } from '../../support/nested-desktops.ts';
import { launch, needs, sleep, until } from '../../support/processes.ts';
import { awaitBox, BLUE, onDisplay } from '../../support/x11.ts';

const options = (...programs) => needsNested('mutter', 'kwin_wayland', ...programs);

t.test(
  'mpv starts on KWin, which has no presentation time, and moves to mutter',
  options('mpv'),
  async (t) => {
    const [kwin, mutter] = await Promise.all([startKwin(t), startMutter(t)]);
    const session = await startSession(t, kwin);
    const { running } = startLastingApp(t, 'mpv', session.path);
    await until('its picture', async () => colourCount(await kwin.photograph()) > 20, 100);
    await session.attach(mutter);
    const paused = await until('its window', async () => {
      const now = await mutter.settled();
      return Math.min(...now.at(380, 400)) < 10 && Math.max(...now.at(380, 400)) > 200 && now;
    });
    await mutter.type('p');
    await until('it to play', async () => !(await mutter.photograph()).pixels.equals(paused.pixels), 100);
    t.same([running.ended, await session.complaints()], [false, '']);
  },
);

t.test('after KWin, a new X11 window on mutter has a title bar', options('Xwayland', 'xterm'), async (t) => {
  const [kwin, mutter] = await Promise.all([startKwin(t), startMutter(t)]);
  const session = await startSession(t, kwin, { flags: ['--x11'] });
  const command = ['sh', '-c', 'echo "$DISPLAY $XAUTHORITY"; exec xterm -bg red'];
  const { server } = await session.attach(kwin, { command });
  const [, DISPLAY, XAUTHORITY] = await server.says(/^(:\d+) (.+)\n/m, 'stdout');
  await awaitBox(kwin, 0xff0000);
  await session.attach(mutter);
  await awaitBox(mutter, 0xff0000);
  const before = await mutter.settled();
  onDisplay(t, { DISPLAY, XAUTHORITY }).launch(['xterm', '-bg', 'blue', '-b', '0', '-geometry', '120x40']);
  const { x, y } = await awaitBox(mutter, BLUE);
  const above = (picture) => picture.at(x + 60, y - 10);
  await until(
    'the bar',
    async () => Math.abs(above(await mutter.photograph())[0] - above(before)[0]) > 20,
    100,
  );
  t.pass();
});

t.test(
  'an app that draws at each feedback rests while detached',
  needs('weston', 'weston-presentation-shm'),
  async (t) => {
    // The app aborts on any later xdg-shell than Weston's.
    const session = await startSession(t, await startWeston(t));
    const app = launch(t, ['weston-presentation-shm', '-p'], {
      env: { WAYLAND_DISPLAY: session.path, WAYLAND_DEBUG: '1' },
    });
    await app.says(/presented/);
    session.first.client.signalGroup('SIGKILL');
    await session.first.server.finished();
    const answers = () => app.stderr.match(/\.discarded\(/g)?.length ?? 0;
    const before = answers();
    await sleep(1500);
    t.ok(answers() - before < 20, `${answers() - before} answers`);
  },
);

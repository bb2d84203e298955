// Force Quit as a real desktop does it.
import t from 'tap';
import { startHalves } from '../../support/halves.ts';
import { needsNested, HEIGHT, startKwin, WIDTH } from '../../support/nested-desktops.ts';
import { childrenOf, launch, output, until } from '../../support/processes.ts';

t.test(
  'KWin ends one hung app and leaves the other',
  needsNested('kwin_wayland', 'weston-terminal'),
  async (t) => {
    const kwin = await startKwin(t);
    const halves = await startHalves(t, kwin);
    const env = { DBUS_SESSION_BUS_ADDRESS: kwin.bus };
    const open = async () => {
      const app = launch(t, ['weston-terminal', '--shell=/bin/cat'], {
        env: { ...halves.env, WAYLAND_DEBUG: '1' },
      });
      await app.says(/wl_keyboard[@#]\d+\.enter/);
      return app;
    };
    const bystander = await open();
    const hung = await open();
    process.kill(hung.pid, 'SIGSTOP');
    await output(
      t,
      ['dbus-send', '--print-reply', '--dest=org.kde.KWin', '/KWin', 'org.kde.KWin.killWindow'],
      { env },
    );
    await kwin.click(WIDTH / 2, HEIGHT / 2);
    t.equal((await hung.finished()).status, 'SIGTERM');
    await until('one stand-in to be left', () => childrenOf(halves.client.pid).length === 1);
    await bystander.says(/wl_keyboard[@#]\d+\.leave[^]*wl_keyboard[@#]\d+\.enter/);
    await kwin.type('a');
    t.ok(await bystander.says(/wl_keyboard[@#]\d+\.key\(/));
  },
);

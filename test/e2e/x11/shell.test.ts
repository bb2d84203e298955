// Xwayland 23.1 and later pair a window with its surface by a serial.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { folder, root, until, writeScript } from '../../support/processes.ts';
import { connectX, patchOf, witness } from '../../support/x11-client.ts';
import { DESKTOPS, startX11 } from '../../support/x11.ts';

const isNewer = () => /Xwayland Version (2[3-9]|[3-9]\d)/.test(spawnSync('Xwayland', ['-version']).stderr);
const options = { skip: DESKTOPS.sway.needs('xterm').skip || (isNewer() && 'every test has the real one') };

for (const first of ['x', 'wayland'])
  t.test(`windows are paired when the ${first} side is first`, options, async (t) => {
    const [desktop, xterm, bin] = [await DESKTOPS.sway.start(t), witness(t), folder(t)];
    const atomFile = join(bin, 'atom');
    writeScript(
      join(bin, 'Xwayland'),
      `cd '${root}' && PATH='${process.env.PATH}' exec '${process.execPath}' --import tsx test/support/newer-xwayland.ts ${first} ${atomFile} Xwayland "$@"`,
    );
    const { env, launch, halves } = await startX11(t, desktop, {
      serverEnv: { PATH: `${bin}:${process.env.PATH}` },
    });
    t.teardown(() => t.passing() || t.comment(halves.server.stderr));
    const x = await connectX(t, env);
    fs.writeFileSync(atomFile, `${await x.atom('WL_SURFACE_SERIAL')}`);
    launch(xterm.words);
    await xterm.works(t, desktop);

    await desktop.move(0, 0);
    for (const overrideRedirect of [0, 1]) {
      const window = x.window({ x: 460, y: 330, overrideRedirect });
      for (const colour of [0x0000ff, 0x00ffff, 0xff00ff]) {
        x.ChangeWindowAttributes(window, { backgroundPixel: colour });
        // The second surface takes the place of one that is still there.
        x.MapWindow(window);
        x.UnmapWindow(window);
        x.MapWindow(window);
        const isWhole = async () => patchOf(await desktop.photograph(), colour)?.count === 100 * 100;
        t.ok(await until('the window', isWhole));
        x.UnmapWindow(window);
        await until('the window to go', async () => !patchOf(await desktop.photograph(), colour));
      }
    }
    await xterm.works(t, desktop);
    t.equal(halves.server.stderr, '');
  });

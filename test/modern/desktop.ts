// What must hold on each desktop of the current Debian. `npm run test:modern` runs these in a root of it.
import fs from 'node:fs';
import { join } from 'node:path';
import tap from 'tap';
import { FOR_GPUS } from '../support/desktops.ts';
import { startHalves } from '../support/halves.ts';
import { stillGtk } from '../support/nested-desktops.ts';
import { launch, output, root, scope, until } from '../support/processes.ts';

const LINE = 'Hello, desk!';
/** It is offered on top of v3 where the desktop lacks it. */
const ADDED = 'zwp_text_input_manager_v2';

/** What wayland-info says of each interface, without the numbers that only name things. */
async function infoOf(t, { env }) {
  const text = `${await output(t, ['wayland-info'], { env })}`;
  const info = {};
  for (const part of text.split(/^(?=interface: )/m)) {
    const lines = part.replace(/(name|output|description id): +\d+$/gm, '').split('\n');
    (info[/'(\w+)'/.exec(part)[1]] ??= []).push(...lines.map((line) => line.replace(/\s+/g, ' ')));
  }
  for (const name of FOR_GPUS) delete info[name];
  return info;
}

/**
 * Two desktops run side by side, so that a slow machine cannot leave a half-drawn picture as the one to match.
 * `start` gives one whose keys do not repeat, as they would if it stalled between a press and its release.
 */
export async function testDesktop(name, start) {
  const shared = scope();
  tap.teardown(shared.end);
  const desktops = await Promise.all([start(shared), start(shared)]);
  const halves = await startHalves(shared, desktops[1]);
  const empty = await desktops[0].settled();

  async function bothShow(what, isRight) {
    let pictures;
    return until(`the same picture of ${what}`, async () => {
      const [bare, proxied] = (pictures = await Promise.all(desktops.map((desktop) => desktop.settled())));
      return isRight(bare.pixels) && bare.pixels.equals(proxied.pixels) && bare;
    }).catch((error) => {
      for (const [index, { width, height, pixels }] of pictures?.entries() ?? []) {
        const file = join(root, 'dist', `modern-${name}-${['bare', 'proxied'][index]}.ppm`);
        fs.writeFileSync(file, Buffer.concat([Buffer.from(`P6 ${width} ${height} 255\n`), pixels]));
      }
      throw error;
    });
  }

  /** Starts an app bare and through wlproxy, each in a folder of its own, and types into both. */
  async function compare(t, words) {
    await bothShow('the empty desktop', (pixels) => pixels.equals(empty.pixels));
    const homes = [desktops[0], halves].map(({ env }) => {
      const still = stillGtk(t);
      launch(t, words, { env: { ...env, ...still }, cwd: still.HOME });
      return still.HOME;
    });
    const shown = await bothShow('the window', (pixels) => !pixels.equals(empty.pixels));
    t.pass('the window');
    await Promise.all(desktops.map((desktop) => desktop.type(`${LINE}\n`)));
    await bothShow('the typed text', (pixels) => !pixels.equals(shown.pixels));
    t.pass('the typed text');
    t.equal(halves.client.stderr + halves.server.stderr, '');
    return homes;
  }

  tap.test(`${name}: wayland-info says what it says bare`, async (t) => {
    const [bare, proxied] = await Promise.all([infoOf(t, desktops[1]), infoOf(t, halves)]);
    t.ok(bare.wl_shm, 'it lists the globals');
    if (!bare[ADDED]) delete proxied[ADDED];
    t.strictSame(proxied, bare);
  });

  tap.test(`${name}: a terminal looks as it does bare, and takes keys`, async (t) => {
    for (const home of await compare(t, ['foot', '--title=terminal', 'sh', '-c', 'cat >typed'])) {
      const typed = () => fs.readFileSync(join(home, 'typed'), 'utf8');
      await until('the line', () => typed().endsWith('\n'));
      t.equal(typed(), `${LINE}\n`);
    }
  });

  tap.test(`${name}: a GTK 4 app looks as it does bare, and takes keys`, (t) =>
    compare(t, ['gtk4-demo', '--run=entry_undo']),
  );
}

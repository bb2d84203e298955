// Runs each row of a table twice on one desktop: on that desktop's own Xwayland, which is the oracle, and through --x11.
// Both runs must observe the same.
import { connectX } from './x11-client.ts';
import { DESKTOPS, onDisplay, startX11 } from './x11.ts';

const isPlain = (value) => typeof value !== 'object' || value === null;

/** `ours`, with the oracle's number in place of each that is within `tolerance` of it. */
function rounded(ours, oracle, tolerance) {
  if (typeof ours === 'number') return Math.abs(ours - oracle) <= tolerance ? oracle : ours;
  if (isPlain(ours) || isPlain(oracle)) return ours;
  const entries = Object.entries(ours).map(([key, value]) => [key, rounded(value, oracle[key], tolerance)]);
  return Array.isArray(ours) ? entries.map(([, value]) => value) : Object.fromEntries(entries);
}

/** What the row starts ends with its run, and the next run finds the screen at rest. */
async function run(t, row, { env, ...scene }) {
  let seen;
  await t.test(scene.isOurs ? 'through wlproxy' : "on the desktop's Xwayland", async (t) => {
    const display = {
      ...onDisplay(t, env),
      connect: () => connectX(t, env, env.XAUTHORITY ? undefined : Buffer.alloc(0)),
    };
    seen = await row.observe({ ...scene, t, display });
    t.not(seen, undefined, `observed ${JSON.stringify(seen)}`);
  });
  await scene.desktop.settled();
  return seen;
}

/**
 * A row has:
 * - `name`;
 * - `observe({ t, desktop, display, kind, isOurs })`, which uses an app and returns what it saw, as plain data. `display`
 *   is that of `onDisplay`, and its `connect()` gives a scripted X client;
 * - optionally `needs`, its programs; `on`, the kinds of desktop, which are otherwise mutter and KWin; `tolerance`, by
 *   which numbers may differ; and `expected`, a pattern that the oracle must match, so that two failures do not agree.
 *
 * The rows share each desktop and one pair of halves. `options` are those of `startHalves`, and its `desktop` those of the
 * desktop. WLPROXY_TEST_ROWS is a regular expression that picks among the names, which read "on KIND, NAME".
 */
export function compare(t, rows, { desktop: desktopOptions, ...options } = {}) {
  const picked = new RegExp(process.env.WLPROXY_TEST_ROWS ?? '');
  for (const [kind, { needs, start }] of Object.entries(DESKTOPS)) {
    const here = rows.filter(
      ({ name, on = ['mutter', 'KWin'] }) => on.includes(kind) && picked.test(`on ${kind}, ${name}`),
    );
    if (here.length === 0) continue;
    const programs = [...here.flatMap((row) => row.needs ?? []), ...(kind === 'sway' ? ['xhost'] : [])];
    t.test(`on ${kind}`, needs(...programs), async (t) => {
      const desktop = await start(t, { ...desktopOptions, xwayland: true });
      const { env, halves } = await startX11(t, desktop, options);
      for (const row of here)
        await t.test(row.name, async (t) => {
          const oracle = await run(t, row, { desktop, kind, env: desktop.x11, isOurs: false });
          if ('expected' in row) t.match(oracle, row.expected, 'the oracle does what the row expects');
          const ours = await run(t, row, { desktop, kind, env, isOurs: true });
          t.strictSame(rounded(ours, oracle, row.tolerance ?? 0), oracle, 'both observe the same');
        });
      t.equal(halves.server.stderr + halves.client.stderr, '', 'neither half complains');
    });
  }
}

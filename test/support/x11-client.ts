// A scripted X client, and an xterm that shows whether a display still works.
import fs from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import x11 from 'x11';
import { folder, until, within } from './processes.ts';

export const socketOf = ({ DISPLAY }) => `/tmp/.X11-unix/X${DISPLAY.slice(1)}`;

/** KWin's Xwayland has none. */
const cookieOf = ({ XAUTHORITY }) =>
  XAUTHORITY ? fs.readFileSync(XAUTHORITY).subarray(-16) : Buffer.alloc(0);

/** Rejects if the display refuses the `cookie`. X errors are ignored. */
export async function connectX(t, env, cookie = cookieOf(env)) {
  const stream = connect(socketOf(env));
  t.teardown(() => stream.destroy());
  const auth = { name: cookie.length > 0 ? 'MIT-MAGIC-COOKIE-1' : '', data: cookie.toString('latin1') };
  const display = await within(
    'the X display',
    new Promise((resolve, reject) =>
      x11
        .createClient({ stream, display: env.DISPLAY, auth }, (error, made) =>
          error ? reject(error) : resolve(made),
        )
        .on('error', reject),
    ),
  );
  const { client } = display;
  // The library shares these among all displays.
  Object.assign(client, { atoms: {}, atom_names: {} });
  const [{ root }] = display.screen;
  const ask = (name, ...args) =>
    within(name, new Promise((resolve) => client[name](...args, (_, reply) => (resolve(reply), true))));
  return Object.assign(client, {
    root,
    ask,
    atom: (name) => ask('InternAtom', false, name),
    roundTrip: () => ask('GetInputFocus'),
    leave: () => stream.destroy(),
    /** It is not mapped yet. The other options are its attributes. */
    window({ x = 0, y = 0, width = 100, height = 100, border = 0, parent = root, ...more } = {}) {
      const id = client.AllocID();
      client.CreateWindow(id, parent, x, y, width, height, border, 0, 1, 0, {
        backgroundPixel: 0xff,
        ...more,
      });
      return id;
    },
  });
}

/** The middle of the pixels that have this colour, and their number. Nothing if there are none. */
export function patchOf({ pixels, width }, colour) {
  let [x, y, count] = [0, 0, 0];
  for (let at = 0; at < pixels.length / 3; at++) {
    if (pixels.readUIntBE(3 * at, 3) !== colour) continue;
    x += at % width;
    y += Math.floor(at / width);
    count++;
  }
  return count > 0 ? { x: Math.round(x / count), y: Math.round(y / count), count } : undefined;
}

export const awaitPatch = (desktop, colour) =>
  until(
    `the colour ${colour.toString(16)}`,
    async () => {
      const patch = patchOf(await desktop.photograph(), colour);
      return patch?.count > 1000 && patch;
    },
    50,
  );

const COLOURS = [0xc01020, 0x10c020];
const hex = (colour) => `#${colour.toString(16)}`;

/** An xterm that notes each line that is typed, and then changes its colour. Start its `words` on any display. */
export function witness(t) {
  const file = join(folder(t), 'typed');
  fs.writeFileSync(file, '');
  const paint = (colour) => `read -r l || exit; printf '\\033]11;${hex(colour)}\\007'; echo "$l" >>"$0"`;
  const script = `stty -echo; while :; do ${paint(COLOURS[1])}; ${paint(COLOURS[0])}; done`;
  let typed = '';
  let turn = 0;
  return {
    words: [
      'xterm',
      '-T',
      'witness',
      '-geometry',
      '60x20',
      '-bg',
      hex(COLOURS[0]),
      '-e',
      'sh',
      '-c',
      script,
      file,
    ],
    shows: (desktop) => awaitPatch(desktop, COLOURS[turn % 2]),
    /** Asserts that it is seen, takes a line, and draws. */
    async works(t, desktop, what = 'the xterm works') {
      const { x, y } = await this.shows(desktop);
      await desktop.click(x, y);
      await desktop.type('abc');
      await desktop.press('Return');
      typed += 'abc\n';
      turn++;
      await until('the line', () => fs.readFileSync(file, 'utf8').split('\n').length > turn);
      await this.shows(desktop);
      t.equal(fs.readFileSync(file, 'utf8'), typed, what);
    },
  };
}

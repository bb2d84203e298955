// A keyboard and a pointer for a headless sway, with the same methods as a nested desktop's. Unlike wtype's, the
// keyboard has an ordinary layout, which browsers need, and can hold a key down.
import { writeSync } from 'node:fs';
import { App } from './app.ts';
import { pictureOfBgrx, settle, startSway } from './desktops.ts';
import { within } from './processes.ts';
import { raw } from './raw.ts';

const keymapOf = (layout) => `xkb_keymap { xkb_keycodes { include "evdev" }; xkb_types { include "complete" };
  xkb_compat { include "complete" }; xkb_symbols { include "pc+${layout}" }; };\0`;
const row = (letters, first) => [...letters].map((letter, index) => [letter, first + index]);
const CODES = new Map([
  ...row('qwertyuiop', 16),
  ...row('asdfghjkl', 30),
  ...row('zxcvbnm', 44),
  ...Object.entries({
    Escape: 1,
    Return: 28,
    ctrl: 29,
    apostrophe: 40,
    shift: 42,
    ' ': 57,
    Home: 102,
    End: 107,
    Down: 108,
    Insert: 110,
  }),
]);
const MASKS = { shift: 1, ctrl: 4 };
/** By X's numbers. */
const BUTTONS = { 1: 0x110, 2: 0x112, 3: 0x111 };
const WHEEL = { 4: -1, 5: 1 };

export async function startSwayWithUser(
  t,
  { width, height, scale = 1, config = '', layout = 'us', ...more },
) {
  const sway = await startSway(t, {
    size: `${width * scale}x${height * scale} scale ${scale}`,
    config,
    keyboard: false,
    ...more,
  });
  const app = await App.connect(t, sway.path);
  const pointer = app.use('zwlr_virtual_pointer_manager_v1').send('create_virtual_pointer', null);
  const keyboard = app
    .use('zwp_virtual_keyboard_manager_v1')
    .send('create_virtual_keyboard', app.use('wl_seat'));
  const fd = raw.memfd();
  keyboard.send('keymap', 1, fd, writeSync(fd, keymapOf(layout)));
  await app.roundTrip();

  const now = () => Math.floor(performance.now());
  let modifiers = 0;
  const key = (name, state) => {
    keyboard.send('key', now(), CODES.get(name), state);
    if (MASKS[name]) keyboard.send('modifiers', (modifiers ^= MASKS[name]), 0, 0, 0);
  };
  const point = (...request) => {
    pointer.send(...request);
    pointer.send('frame');
  };
  const size = { width: width * scale, height: height * scale };
  const screen = app.buffer(size);
  const desktop = {
    ...sway,
    // Far cheaper than starting grim.
    async photograph() {
      const frame = app.use('zwlr_screencopy_manager_v1').send('capture_output', 0, app.use('wl_output'));
      frame.send('copy', screen);
      await within('a screenshot', frame.next('ready'));
      frame.send('destroy');
      return pictureOfBgrx(screen.canvas.memory, size.width, size.height);
    },
    settled: () => settle(desktop.photograph),
    hold(...names) {
      for (const name of names) key(name, 1);
      return app.roundTrip();
    },
    release(...names) {
      for (const name of names) key(name, 0);
      return app.roundTrip();
    },
    press(...chords) {
      for (const names of chords.map((chord) => chord.split('+'))) {
        for (const name of names) key(name, 1);
        for (const name of names.toReversed()) key(name, 0);
      }
      return app.roundTrip();
    },
    type: (text) => desktop.press(...text),
    move(x, y) {
      point('motion_absolute', now(), x, y, width, height);
      return app.roundTrip();
    },
    button(button, isDown) {
      point('button', now(), BUTTONS[button], Number(isDown));
      return app.roundTrip();
    },
    async click(x, y, button = 1) {
      await desktop.move(x, y);
      if (WHEEL[button]) point('axis_discrete', now(), 0, 15 * 256 * WHEEL[button], WHEEL[button]);
      else for (const state of [1, 0]) point('button', now(), BUTTONS[button], state);
      await app.roundTrip();
    },
  };
  return desktop;
}

// A scripted app on a nested desktop: it shows plain windows, and is clicked and typed into for real.
import { closeSync } from 'node:fs';
import { App } from './app.ts';
import { until } from './processes.ts';

export const COLOURS = { red: [255, 0, 0], green: [0, 255, 0], blue: [0, 0, 255] };

export const awaitColour = (desktop, x, y, colour) =>
  until(
    `${colour} at ${x},${y}`,
    async () => `${(await desktop.photograph()).at(x, y)}` === `${COLOURS[colour]}`,
    50,
  );

/** `path` is the desktop's own socket or a proxy's. */
export async function connectUser(t, desktop, path) {
  const app = await App.connect(t, path);
  const seat = app.use('wl_seat');
  const [pointer, keyboard] = [seat.send('get_pointer'), seat.send('get_keyboard')];
  keyboard.on('keymap', (_format, fd) => closeSync(fd));
  const user = {
    app,
    seat,
    pointer,
    keyboard,
    paint(surface, width, height, colour) {
      const buffer = app.buffer({ width, height });
      buffer.canvas.memory.fill(Buffer.from([...COLOURS[colour].toReversed(), 255]));
      app.show(surface, buffer);
    },
    /** The desktop puts it in the middle of the screen. */
    async window(width, height, colour) {
      const window = await app.window();
      user.paint(window.surface, width, height, colour);
      return window;
    },
    /** Presses the button and leaves it down. Resolves with the serial that the app got. */
    async hold(x, y) {
      const pressed = pointer.next('button');
      await desktop.xdotool('mousemove', x, y, 'mousedown', 1);
      return (await pressed)[0];
    },
    async click(x, y) {
      const serial = await user.hold(x, y);
      await Promise.all([pointer.next('button'), desktop.xdotool('mouseup', 1)]);
      return serial;
    },
  };
  return user;
}

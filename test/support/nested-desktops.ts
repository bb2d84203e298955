// The compositors of GNOME and KDE. Their headless modes have no pointer, so each runs as the only window of an
// Xvfb: xdotool is its keyboard and pointer, and Xvfb's frame buffer is its screen.
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { App } from './app.ts';
import { awaitX11, pictureOfBgrx, reportX11, settle } from './desktops.ts';
import { awaitSocket } from './halves.ts';
import { folder, launch, needs, output } from './processes.ts';

export const [WIDTH, HEIGHT] = [1024, 768];

/** Test options that skip where one of `programs`, or what nests a compositor, is missing. */
export const needsNested = (...programs) => needs('Xvfb', 'xdotool', 'dbus-daemon', ...programs);

/** Writes files, given by their paths under `directory`. */
export function writeFiles(directory, files) {
  for (const [name, text] of Object.entries(files)) {
    fs.mkdirSync(dirname(join(directory, name)), { recursive: true });
    fs.writeFileSync(join(directory, name), text);
  }
}

/** A session bus that knows of no services, so that asking for one starts nothing. */
async function startBus(t, runtime) {
  const config = `<busconfig><type>session</type><listen>unix:path=${runtime}/bus</listen><policy context="default">
    <allow send_destination="*"/><allow receive_sender="*"/><allow own="*"/></policy></busconfig>`;
  writeFiles(runtime, { 'bus.conf': config });
  const words = ['dbus-daemon', '--nofork', '--print-address', `--config-file=${runtime}/bus.conf`];
  return (await launch(t, words).says(/^(unix:.*)\n/, 'stdout'))[1];
}

async function startScreen(t, runtime) {
  const screen = ['-screen', '0', `${WIDTH}x${HEIGHT}x24`, '-fbdir', runtime];
  const running = launch(t, ['Xvfb', '-displayfd', '1', '-nocursor', '-noreset', ...screen]);
  return `:${(await running.says(/(\d+)\n/, 'stdout'))[1]}`;
}

/** The file ends with the pixels, as BGRX. */
function readScreen(runtime) {
  const screen = fs.readFileSync(join(runtime, 'Xvfb_screen0')).subarray(-4 * WIDTH * HEIGHT);
  return pictureOfBgrx(screen, WIDTH, HEIGHT);
}

/** `start` takes the runtime folder and the X display, and gives the compositor's command line. */
async function startNested(t, { files, env: more, start, xwayland }) {
  const runtime = folder(t);
  writeFiles(runtime, files);
  const [DISPLAY, bus] = await Promise.all([startScreen(t, runtime), startBus(t, runtime)]);
  const running = launch(t, start(runtime, DISPLAY), {
    env: {
      DISPLAY,
      HOME: runtime,
      XDG_CONFIG_HOME: runtime,
      XDG_RUNTIME_DIR: runtime,
      DBUS_SESSION_BUS_ADDRESS: bus,
      DBUS_SYSTEM_BUS_ADDRESS: bus,
      ...more,
    },
  });
  const env = { XDG_RUNTIME_DIR: runtime, WAYLAND_DISPLAY: 'wayland-n' };
  const xdotool = (...words) => output(t, ['xdotool', ...words.map(String)], { env: { DISPLAY } });
  const desktop = {
    env,
    running,
    path: join(runtime, env.WAYLAND_DISPLAY),
    /** The address of the compositor's session bus. */
    bus,
    xdotool,
    photograph: async () => readScreen(runtime),
    settled: () => settle(desktop.photograph),
    type: (text) => xdotool('type', '--', text),
    /** Takes xdotool's names, such as `ctrl+c` and `Escape`. */
    press: (...keys) => xdotool('key', ...keys),
    move: (x, y) => xdotool('mousemove', x, y),
    click: (x, y, button = 1) => xdotool('mousemove', x, y, 'click', button),
    button: (button, isDown) => xdotool(isDown ? 'mousedown' : 'mouseup', button),
  };
  await awaitSocket(running, desktop.path);
  // Its X window is there by the time it answers an app. Keys go to that once the pointer has moved into it.
  (await App.connect(t, desktop.path)).close();
  await desktop.move(WIDTH - 1, HEIGHT - 1);
  if (xwayland) desktop.x11 = await awaitX11(runtime);
  return desktop;
}

/** `settings` are more lines for the schema org.gnome.mutter. */
export function startMutter(t, { settings = '', xwayland = false } = {}) {
  return startNested(t, {
    xwayland,
    files: {
      'glib-2.0/settings/keyfile': `[org/gnome/desktop/interface]\nenable-animations=false
[org/gnome/mutter]\ncenter-new-windows=true\nauto-maximize=false\n${settings}\n`,
    },
    env: {
      GSETTINGS_BACKEND: 'keyfile',
      MUTTER_DEBUG_DUMMY_MODE_SPECS: `${WIDTH}x${HEIGHT}`,
      NO_AT_BRIDGE: '1',
    },
    start: (runtime) => [
      ...['mutter', '--nested', '--wayland', '--wayland-display', 'wayland-n'],
      ...(xwayland ? ['--', 'sh', '-c', `${reportX11(runtime)}; exec sleep infinity`] : ['--no-x11']),
    ],
  });
}

export function startKwin(t, { xwayland = false } = {}) {
  return startNested(t, {
    xwayland,
    files: { kwinrc: '[Windows]\nPlacement=Centered\n', kdeglobals: '[KDE]\nAnimationDurationFactor=0\n' },
    env: { KWIN_COMPOSE: 'Q' },
    start(runtime, display) {
      // Debian's file asks for a capability that containers lack, and a copy does not.
      const program = join(runtime, 'kwin_wayland');
      const paths = process.env.PATH.split(':').map((directory) => join(directory, 'kwin_wayland'));
      fs.copyFileSync(paths.find(fs.existsSync), program);
      const size = ['--width', `${WIDTH}`, '--height', `${HEIGHT}`];
      const x11 = xwayland ? ['--xwayland', `sh -c "${reportX11(runtime)}"`] : [];
      return [program, '--x11-display', display, ...size, '--socket', 'wayland-n', '--no-lockscreen', ...x11];
    },
  });
}

// The compositors of GNOME and KDE. Their headless modes have no pointer, so each runs as the only window of an
// Xvfb: xdotool is its keyboard and pointer, and Xvfb's frame buffer is its screen. A mutter that is too new to
// run so is headless, and mutter-remote.ts gives it all three.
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

/** The environment of a GTK app in which nothing moves by itself. */
export function stillGtk(t) {
  const home = folder(t);
  const settings = '[Settings]\ngtk-cursor-blink=false\ngtk-enable-animations=false\n';
  writeFiles(home, {
    'gtk-3.0/settings.ini': settings,
    // Otherwise GTK 4.24 cuts the tips off letters, but only where it gets its buffers back soon enough to reuse them.
    'gtk-4.0/settings.ini': `${settings}gtk-font-rendering=manual\n`,
    'glib-2.0/settings/keyfile':
      '[org/gnome/desktop/interface]\ncursor-blink=false\nenable-animations=false\n',
  });
  return {
    HOME: home,
    XDG_CONFIG_HOME: home,
    GSETTINGS_BACKEND: 'keyfile',
    GSK_RENDERER: 'cairo',
    GTK_A11Y: 'none',
    NO_AT_BRIDGE: '1',
    DBUS_SESSION_BUS_ADDRESS: 'disabled:',
  };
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

/** On Debian sid, a function key that xdotool gets by name does not reach apps as that key. */
const asKeycode = (word) => word.replace(/^F(10|[1-9])$/, (_, number) => `${66 + Number(number)}`);

/**
 * Each kind of stage gives the variables that a compositor needs to run on it, and `control`, which gives its
 * input and its screen once it runs.
 */
async function inXvfb(t, { XDG_RUNTIME_DIR: runtime }) {
  const env = { DISPLAY: await startScreen(t, runtime) };
  const xdotool = (...words) => output(t, ['xdotool', ...words.map(String).map(asKeycode)], { env });
  return { env, control: () => ({ xdotool, photograph: async () => readScreen(runtime) }) };
}

async function headless(t, env) {
  const { controlMutter, startPipeWire } = await import('./mutter-remote.ts');
  await startPipeWire(t, env);
  return { env: {}, control: () => controlMutter(t, env, WIDTH, HEIGHT) };
}

/** `start` takes the runtime folder and the X display, and gives the compositor's command line. */
async function startNested(t, { files, env: more, start, xwayland, stage = inXvfb }) {
  const runtime = folder(t);
  writeFiles(runtime, files);
  const bus = await startBus(t, runtime);
  const session = {
    HOME: runtime,
    XDG_CONFIG_HOME: runtime,
    XDG_RUNTIME_DIR: runtime,
    DBUS_SESSION_BUS_ADDRESS: bus,
    DBUS_SYSTEM_BUS_ADDRESS: bus,
  };
  const { env: staged, control } = await stage(t, session);
  const running = launch(t, start(runtime, staged.DISPLAY), { env: { ...session, ...staged, ...more } });
  const env = { XDG_RUNTIME_DIR: runtime, WAYLAND_DISPLAY: 'wayland-n' };
  const path = join(runtime, env.WAYLAND_DISPLAY);
  await awaitSocket(running, path);
  // Its X window is there by the time it answers an app. Keys go to that once the pointer has moved into it.
  (await App.connect(t, path)).close();
  const { xdotool, photograph } = await control();
  const desktop = {
    env,
    running,
    path,
    /** The address of the compositor's session bus. */
    bus,
    xdotool,
    photograph,
    settled: () => settle(desktop.photograph),
    type: (text) => xdotool('type', '--', text),
    /** Takes xdotool's names, such as `ctrl+c` and `Escape`. */
    press: (...keys) => xdotool('key', ...keys),
    move: (x, y) => xdotool('mousemove', x, y),
    click: (x, y, button = 1) => xdotool('mousemove', x, y, 'click', button),
    button: (button, isDown) => xdotool(isDown ? 'mousedown' : 'mouseup', button),
  };
  await desktop.move(WIDTH - 1, HEIGHT - 1);
  if (xwayland) desktop.x11 = await awaitX11(runtime);
  return desktop;
}

let mutterHelp;

/** `settings` are more lines for the schema org.gnome.mutter. */
export async function startMutter(t, { settings = '', xwayland = false } = {}) {
  mutterHelp ??= output(t, ['mutter', '--help']);
  const nests = (await mutterHelp).includes('--nested');
  const mode = nests ? ['--nested'] : ['--headless', '--virtual-monitor', `${WIDTH}x${HEIGHT}`];
  return startNested(t, {
    stage: nests ? inXvfb : headless,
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
      ...['mutter', ...mode, '--wayland', '--wayland-display', 'wayland-n'],
      ...(xwayland ? ['--', 'sh', '-c', `${reportX11(runtime)}; exec sleep infinity`] : ['--no-x11']),
    ],
  });
}

/** `files` are more of its config files, by their names. */
export function startKwin(t, { files = {}, xwayland = false } = {}) {
  return startNested(t, {
    xwayland,
    files: {
      kwinrc: '[Windows]\nPlacement=Centered\n',
      kdeglobals: '[KDE]\nAnimationDurationFactor=0\n',
      ...files,
    },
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

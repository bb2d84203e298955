// The keyboard, pointer and screen of a headless mutter, through the D-Bus services that it has for remote desktops.
// The screen arrives as a PipeWire stream, which GStreamer writes to a pipe.
import { join } from 'node:path';
import { Variant } from 'dbus-native';
import { onSignal } from '../../src/desktop/bus/bus.ts';
import { joinBus } from './buses.ts';
import { pictureOfBgrx } from './desktops.ts';
import { awaitSocket } from './halves.ts';
import { launch, until } from './processes.ts';

const [REMOTE, CAST] = ['org.gnome.Mutter.RemoteDesktop', 'org.gnome.Mutter.ScreenCast'];
/** By X11's numbers. */
const BUTTONS = { 1: 0x110, 2: 0x112, 3: 0x111 };
/** The buttons that X11 has for the wheel, as an axis and a step. */
const WHEEL = { 4: [0, -1], 5: [0, 1], 6: [1, -1], 7: [1, 1] };
const KEYSYMS = {
  space: 0x20,
  BackSpace: 0xff08,
  Tab: 0xff09,
  Return: 0xff0d,
  Escape: 0xff1b,
  Home: 0xff50,
  Left: 0xff51,
  Up: 0xff52,
  Right: 0xff53,
  Down: 0xff54,
  End: 0xff57,
  ...Object.fromEntries(Array.from({ length: 12 }, (_, index) => [`F${index + 1}`, 0xffbe + index])),
  shift: 0xffe1,
  ctrl: 0xffe3,
  alt: 0xffe9,
  super: 0xffeb,
};

function keysymOf(name) {
  if (name === '\n') return KEYSYMS.Return;
  const keysym = KEYSYMS[name] ?? (/^[ -~]$/.test(name) && name.charCodeAt(0));
  if (!keysym) throw new Error(`KEYSYMS has no ${name}`);
  return keysym;
}

/** mutter looks for it when it starts. */
export async function startPipeWire(t, env) {
  await awaitSocket(launch(t, ['pipewire'], { env }), join(env.XDG_RUNTIME_DIR, 'pipewire-0'));
  launch(t, ['wireplumber', '--profile', 'policy'], { env });
}

/** Gives a function that takes the latest frame of a stream. */
async function watch(t, env, node, width, height) {
  const pipeline = `pipewiresrc path=${node} always-copy=true ! video/x-raw,format=BGRx ! fdsink sync=false`;
  const running = launch(t, ['gst-launch-1.0', '-q', ...pipeline.split(' ')], { env });
  const size = 4 * width * height;
  let [coming, filled, latest] = [Buffer.alloc(size), 0, undefined];
  running.child.stdout.removeAllListeners('data').on('data', (bytes) => {
    for (let from = 0; from < bytes.length;) {
      const count = bytes.copy(coming, filled, from);
      from += count;
      filled += count;
      if (filled === size) [coming, filled, latest] = [latest ?? Buffer.alloc(size), 0, coming];
    }
  });
  await until("a frame of mutter's screen", () => latest || running.ended);
  return async () => {
    if (running.ended) throw new Error(`the stream of mutter's screen ended: ${running.stderr}`);
    return pictureOfBgrx(latest, width, height);
  };
}

/** Takes xdotool's words for keys, buttons and moves, so that a test is the same for either kind of desktop. */
function likeXdotool({ key, button, move }) {
  const chord = (names, isDown) =>
    Promise.all((isDown ? names.split('+') : names.split('+').toReversed()).map((name) => key(name, isDown)));
  // The release does not wait for an answer, since a busy mutter would let the key repeat meanwhile.
  const tap = (act) => (what) => Promise.all([act(what, true), act(what, false)]);
  const each = (act) => async (all) => {
    for (const one of all) await act(one);
  };
  const commands = {
    mousemove: ([x, y]) => move(Number(x), Number(y)),
    mousedown: ([number]) => button(number, true),
    mouseup: ([number]) => button(number, false),
    click: each(tap(button)),
    keydown: each((names) => chord(names, true)),
    keyup: each((names) => chord(names, false)),
    key: each(tap(chord)),
  };
  return async (...words) => {
    if (words[0] === 'type') return each(tap(key))(words.at(-1));
    while (words.length > 0) {
      const name = words.shift();
      const next = words.findIndex((word) => word in commands);
      const args = words.splice(0, next < 0 ? words.length : next).map(String);
      if (!(name in commands) || args.some((word) => word.startsWith('--')))
        throw new Error(`a headless mutter cannot do xdotool's ${name} ${args.join(' ')}`);
      await commands[name](args);
    }
  };
}

export async function controlMutter(t, env, width, height) {
  const bus = await joinBus(t, env.DBUS_SESSION_BUS_ADDRESS);
  const objectAt =
    (destination, path, face) =>
    (member, signature = '', ...body) =>
      bus.invoke({ destination, path, interface: face, member, signature, body });
  const service = (name) => objectAt(name, `/${name.replaceAll('.', '/')}`, name);
  for (const name of [REMOTE, CAST]) await until(name, () => bus.nameHasOwner(name), 100);

  const path = await service(REMOTE)('CreateSession');
  const remote = objectAt(REMOTE, path, `${REMOTE}.Session`);
  const properties = objectAt(REMOTE, path, 'org.freedesktop.DBus.Properties');
  const id = await properties('Get', 'ss', `${REMOTE}.Session`, 'SessionId');
  const castPath = await service(CAST)('CreateSession', 'a{sv}', { 'remote-desktop-session-id': id });
  const cast = objectAt(CAST, castPath, `${CAST}.Session`);
  const stream = await cast('RecordMonitor', 'sa{sv}', '', { 'cursor-mode': new Variant('u', 0) });
  let node;
  await onSignal(bus, `${CAST}.Stream`, 'PipeWireStreamAdded', ({ body }) => ([node] = body));
  await remote('Start');
  await until("the stream of mutter's screen", () => node);

  const xdotool = likeXdotool({
    key: (name, isDown) => remote('NotifyKeyboardKeysym', 'ub', keysymOf(name), isDown),
    button: (number, isDown) =>
      number in WHEEL
        ? isDown && remote('NotifyPointerAxisDiscrete', 'ui', ...WHEEL[number])
        : remote('NotifyPointerButton', 'ib', BUTTONS[number], isDown),
    move: (x, y) => remote('NotifyPointerMotionAbsolute', 'sdd', stream, x, y),
  });
  const photograph = await watch(t, env, node, width, height);
  // The seat has a keyboard only from the first key on.
  await xdotool('key', 'shift');
  return { xdotool, photograph };
}

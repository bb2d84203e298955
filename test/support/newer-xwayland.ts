// Stands in for Xwayland 23.1 and later. It runs the real one, and turns each WL_SURFACE_ID into a serial that goes
// over both of its sockets, as xwayland_shell_v1 has it. A surface is destroyed only after the next has been paired.
//
// Its arguments are which half of a pairing comes `first` (x or wayland), a file with the atom WL_SURFACE_SERIAL,
// and Xwayland's command line.
import { spawn } from 'node:child_process';
import fs from 'node:fs';
import { Socket } from 'node:net';
import { sys } from '../../src/native/sys.ts';
import { WaylandSocket } from '../../src/peer/socket.ts';
import { builtinProtocols } from '../../src/wayland/builtin.ts';
import { signatureNamed } from '../../src/wayland/signatures.ts';
import { decodeArgs, encodeMessage, objectIdOf, opcodeOf } from '../../src/wayland/wire.ts';
import { sleep, until } from './processes.ts';

const [first, atomFile, program, ...args] = process.argv.slice(2);
const [DISPLAY, REGISTRY, SHELL] = [1, 2, 0x7000_0000];
const [REPLY, CLIENT_MESSAGE] = [1, 33];
const HEAD_START_MS = 50;

const protocols = builtinProtocols();
const signature = (kind, fullName) => {
  const [type, name] = fullName.split('.');
  return signatureNamed(protocols(type)[kind], name);
};
/** Its arguments, if it is such a message. The caller has checked its object. */
const argsIf = (kind, name, bytes) =>
  opcodeOf(bytes) === signature(kind, name).opcode ? decodeArgs(signature(kind, name), bytes) : [];

const [wayland, x11] = [sys().socketPair(), sys().socketPair()];
const listeners = args.flatMap((word, at) => (args[at - 1] === '-listenfd' ? Number(word) : []));
spawn(program, args, { stdio: [0, 1, 2, wayland[1], x11[1], ...listeners] }).on('exit', () =>
  process.exit(1),
);

function relay(fd, other, isPassed) {
  const fds = [];
  const socket = new WaylandSocket(fd, () => {
    for (let bytes; (bytes = socket.next());) {
      for (let taken; (taken = socket.takeFd()) !== undefined;) fds.push(taken);
      if (isPassed(bytes)) other().write(bytes, fds.splice(0));
    }
    other().flush();
  });
  return socket;
}

let compositor;
const [surfaces, unwanted] = [new Set(), []];
const inner = relay(
  wayland[0],
  () => outer,
  (bytes) => {
    const id = objectIdOf(bytes);
    const [, bound, , made] = id === REGISTRY ? argsIf('requests', 'wl_registry.bind', bytes) : [];
    if (bound === 'xwayland_shell_v1') throw new Error('this Xwayland needs no stand-in');
    if (bound === 'wl_compositor') compositor = made;
    if (id === compositor) surfaces.add(argsIf('requests', 'wl_compositor.create_surface', bytes)[0]);
    const isDestroy = opcodeOf(bytes) === signature('requests', 'wl_surface.destroy').opcode;
    return !(isDestroy && surfaces.delete(id) && unwanted.push(id));
  },
);
const outer = relay(
  3,
  () => inner,
  (bytes) => {
    const id = objectIdOf(bytes);
    const [name, offered] = id === REGISTRY ? argsIf('events', 'wl_registry.global', bytes) : [];
    if (offered !== 'xwayland_shell_v1')
      return !(id === DISPLAY && argsIf('events', 'wl_display.delete_id', bytes)[0] >= SHELL);
    request(REGISTRY, 'wl_registry.bind', name, offered, 1, SHELL);
    return false;
  },
);

function request(id, name, ...values) {
  outer.write(encodeMessage(id, signature('requests', name), values), []);
  outer.flush();
}

let pairings = 0;
async function pair(event) {
  const surface = event.readUInt32LE(12);
  // Only the high halves differ.
  const serial = [7, ++pairings];
  const role = SHELL + pairings;
  await until('the surface', () => surfaces.has(surface) || unwanted.includes(surface), 1);
  const tellWayland = () => {
    request(SHELL, 'xwayland_shell_v1.get_xwayland_surface', role, surface);
    request(role, 'xwayland_surface_v1.set_serial', ...serial);
    request(role, 'xwayland_surface_v1.destroy');
    request(surface, 'wl_surface.commit');
    for (const old of unwanted.splice(0)) request(old, 'wl_surface.destroy');
  };
  event.set(Buffer.from(Uint32Array.of(Number(fs.readFileSync(atomFile, 'utf8')), ...serial).buffer), 8);
  const steps = [tellWayland, () => manager.write(event)];
  if (first === 'x') steps.reverse();
  steps[0]();
  await sleep(HEAD_START_MS);
  steps[1]();
}

const [manager, server] = [4, x11[0]].map((fd) => new Socket({ fd }));
manager.pipe(server);
let [input, isSetUp] = [Buffer.alloc(0), false];
for await (const chunk of server) {
  for (input = Buffer.concat([input, chunk]); input.length >= 8; isSetUp = true) {
    const size = isSetUp
      ? 32 + (input[0] === REPLY ? 4 * input.readUInt32LE(4) : 0)
      : 8 + 4 * input.readUInt16LE(6);
    if (input.length < size) break;
    const packet = input.subarray(0, size);
    input = input.subarray(size);
    // Those of clients have the top bit set.
    if (isSetUp && packet[0] === CLIENT_MESSAGE) await pair(packet);
    else manager.write(packet);
  }
}

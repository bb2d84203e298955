// Fuzzes both halves in this process: with Wayland messages from either side, and with damaged links.
// A half may refuse anything. It may not throw a programming error, hang, or keep an fd.
import tables from '../../../protocols/tables.json' with { type: 'json' };
import { closeSync, ftruncateSync } from 'node:fs';
import { answer, dial } from '../../../src/link/handshake.ts';
import { fdTransport } from '../../../src/link/transport.ts';
import { sys } from '../../../src/native/sys.ts';
import { startAppHalf } from '../../../src/relay/app-half.ts';
import { startDisplayHalf } from '../../../src/relay/display-half.ts';
import { capabilitiesOf } from '../../../src/relay/capabilities.ts';
import { builtinProtocols } from '../../../src/wayland/builtin.ts';
import { encodeMessage } from '../../../src/wayland/wire.ts';
import { Canvas, paintPhoto, paintText } from '../pictures.ts';
import { within } from '../processes.ts';
import { seeded } from '../random.ts';
import { mapFile, raw } from '../raw.ts';
import { Peer } from '../wayland-peer.ts';

const protocols = builtinProtocols();
const made = new Set(
  Object.values(tables).flatMap(
    ({ requests = [], events = [] }) => [...requests, ...events].join(' ').match(/(?<= n:)\w+/g) ?? [],
  ),
);
const GLOBALS = Object.keys(tables).filter((name) => !made.has(name) && name !== 'wl_display');
/** These have handlers, so they are bound more often. */
const FAVOURITES = GLOBALS.filter((name) =>
  /^wl_|xdg_wm_base|capture|screencopy|data_control|viewporter|fifo|timing|presentation|icon|color_man|security|gamma|virtual_key/.test(
    name,
  ),
);
const NUMBERS = [0, 0, 1, 1, 2, 4, 16, 64, 256, 4096, -1, 0x7fffffff, -0x80000000];
const turn = () => new Promise((resolve) => setImmediate(resolve));

export function mutate(random, bytes) {
  const copy = Buffer.from(bytes);
  for (let count = random.between(1, 3); count > 0 && copy.length > 0; count--) {
    const at = random.int(random.chance(0.6) ? Math.min(copy.length, 24) : copy.length);
    copy[at] = random.pick([0, 1, 0x7f, 0x80, 0xff, copy[at] + 1, copy[at] - 1, random.int(256)]);
  }
  return random.chance(0.1) ? copy.subarray(0, random.int(copy.length)) : copy;
}

function randomFd(random) {
  if (random.chance(0.3))
    return sys()
      .socketPair()
      .reduce((kept, other) => (closeSync(other), kept));
  const fd = raw.memfd();
  ftruncateSync(fd, random.pick([0, 100, 65536]));
  return fd;
}

/** Sends a message that fits its signature, with arguments that may fit nothing else. */
function sendRandom(random, peer) {
  const live = [...peer.objects.values()].filter(
    ({ dead, type }) => !dead && type.name !== 'wl_display' && type.name !== 'wl_registry',
  );
  const target = random.pick(random.chance(0.5) ? live.slice(-6) : live);
  const signature = random.pick(
    (target?.type[peer.isApp ? 'requests' : 'events'] ?? []).filter(({ since }) => since <= target.version),
  );
  if (
    !signature ||
    signature.args.some((arg) => arg.type === 'n' && !arg.interface) ||
    (signature.destructor && random.chance(0.6))
  )
    return;
  const objects = signature.args.map((arg) =>
    random.pick(live.filter(({ type }) => type.name === (arg.interface ?? type.name))),
  );
  if (signature.args.some(({ type, nullable }, index) => type === 'o' && !nullable && !objects[index]))
    return;
  const args = signature.args.flatMap(({ type, nullable }, index) => {
    if (type === 'n') return [];
    if (type === 'o') return [nullable && random.chance(0.2) ? null : (objects[index] ?? null)];
    if (type === 'h') return randomFd(random);
    if (type === 's') return 'x\x1b\xff'.repeat(random.int(5));
    return type === 'a' ? [random.bytes(random.int(20))] : random.pick(NUMBERS);
  });
  if (random.chance(0.004) && signature.fdCount === 0 && args.length === signature.args.length)
    peer.write(
      mutate(
        random,
        encodeMessage(
          target.id,
          signature,
          args.map((arg) => arg?.id ?? arg),
        ),
      ),
    );
  else target.send(signature.name, ...args);
}

function draw(random, app, [compositor, shm]) {
  const canvas = new Canvas({ format: 1, width: random.between(1, 200), height: random.between(1, 100) });
  const fd = raw.memfd();
  ftruncateSync(fd, canvas.memory.length);
  canvas.memory = mapFile(fd, canvas.memory.length);
  const { width, height } = canvas.geometry;
  random.pick([paintText, paintPhoto])(canvas, [0, 0, width, height], random);
  const buffer = shm
    .send('create_pool', fd, canvas.memory.length)
    .send('create_buffer', 0, width, height, canvas.stride, 1);
  const surfaces = [...app.objects.values()].filter(({ dead, type }) => !dead && type.name === 'wl_surface');
  const surface = (random.chance(0.7) && random.pick(surfaces)) || compositor.send('create_surface');
  surface.send('attach', buffer, 0, 0);
  surface.send('frame');
  surface.send('commit');
}

/** The peer's own strictness is no finding here, since its other end sends nonsense. */
function tolerantPeer(fd, isApp) {
  const peer = new Peer(fd, isApp, protocols);
  const read = peer.read.bind(peer);
  peer.remember = false;
  peer.read = () => {
    try {
      read();
    } catch {
      peer.close();
    }
  };
  peer.on('message', (name, target, ...args) => {
    const { args: types } = target.type[isApp ? 'events' : 'requests'].find(
      ({ fullName }) => fullName === name,
    );
    types.forEach(({ type }, index) => type === 'h' && args[index] !== undefined && closeSync(args[index]));
  });
  return peer;
}

function damaging(random, transport, chance) {
  const write = transport.write;
  let greeted = false;
  return Object.assign(transport, {
    write(buffers) {
      write(buffers.map((bytes) => (greeted && random.chance(chance) ? mutate(random, bytes) : bytes)));
      greeted = true;
    },
  });
}

/** `target` is `messages` or `link`. Returns the number of refusals. */
export async function fuzzHalves(target, seed) {
  const random = seeded(seed);
  const [warnings, bugs] = [[], []];
  const note = (text) =>
    /^(connection \d+: )?(Type|Range|Reference|Syntax)Error|after it was closed|is not a function|Cannot read/.test(
      text,
    ) && bugs.push(text);
  const log = { debugging: true, debug: note, info() {}, warn: (text) => (note(text), warnings.push(text)) };
  const compression = { codec: random.pick(['none', 'none', 'lz4', 'zstd']) };
  const settings = {
    protocols,
    compression,
    threads: 2,
    titlePrefix: 'p',
    gpu: false,
    untrusted: false,
    allowed: new Map(),
    log,
  };
  const [near, far] = sys()
    .socketPair()
    .map((fd) => damaging(random, fdTransport(fd), target === 'link' ? random.pick([0, 0.01, 0.05]) : 0));
  const links = await Promise.all([
    dial(near, capabilitiesOf(settings)),
    answer(far, capabilitiesOf(settings)),
  ]);
  const peers = [];
  const names = [
    'wl_compositor',
    'wl_shm',
    ...Array.from({ length: 8 }, () => random.pick(random.chance(0.75) ? FAVOURITES : GLOBALS)),
  ];
  const halves = [
    startAppHalf(links[0], settings),
    startDisplayHalf(links[1], settings, () => {
      const [ours, theirs] = sys().socketPair();
      const compositor = tolerantPeer(ours, false);
      compositor.display.on('get_registry', (registry) =>
        names.forEach((name, index) => registry.send('global', index + 1, name, protocols(name).version)),
      );
      compositor.display.on('sync', (callback) => callback.send('done', 0));
      peers.push(compositor);
      return theirs;
    }),
  ];
  for (let connections = 0; connections < 4 && links.every(({ live }) => live); connections++) {
    const [ours, theirs] = sys().socketPair();
    halves[0].serve(theirs);
    const app = tolerantPeer(ours, true);
    const first = peers.push(app);
    const bound = [];
    app.display.on('delete_id', (id) => app.forget(id));
    const registry = app.display
      .send('get_registry')
      .on('global', (...global) => bound.push(registry.send('bind', ...global)));
    for (let step = 0; step < 150 && !app.isClosed; step++) {
      const basics = names
        .slice(0, 2)
        .map((name) => bound.find(({ type, dead }) => type.name === name && !dead));
      if (random.chance(0.1) && basics.every(Boolean)) draw(random, app, basics);
      else if (target === 'messages' || random.chance(0.3))
        sendRandom(random, (random.chance(0.3) && peers[first]) || app);
      if (random.chance(0.4) || step < 10) await turn();
    }
  }
  for (const peer of peers) peer.close();
  for (const link of links) link.lose(new Error('the round is over'));
  const ends = await Promise.all(links.map(({ ended }) => ended));
  for (const peer of peers) peer.close();
  await within(
    `the halves to let go (${target}, seed ${seed})`,
    Promise.all(halves.map((half) => half.idle())),
  );
  for (const end of ends) note(`${end?.name}: ${end?.message}`);
  if (bugs.length > 0) throw new Error(`${target}, seed ${seed}: ${bugs.join('\n')}`);
  return warnings.length + ends.filter((end) => /sent|refused/.test(end?.message)).length;
}

// A compositor that a test can script and look into. It keeps a buffer until the next replaces it, as
// real ones do, and notices if anybody writes to it meanwhile.
import { EventEmitter } from 'node:events';
import { closeSync } from 'node:fs';
import { join } from 'node:path';
import { rowBytesOf } from '../../src/picture/formats.ts';
import { listenOn } from '../../src/os/sockets.ts';
import { builtinProtocols } from '../../src/wayland/builtin.ts';
import { Canvas } from './pictures.ts';
import { folder, within } from './processes.ts';
import { mapFile } from './raw.ts';
import { Peer } from './wayland-peer.ts';

const USUAL = ['wl_compositor', 'wl_subcompositor', 'wl_shm', 'wl_output', 'wl_seat', 'xdg_wm_base'];

/** Emits `interface.request` with the target and the arguments, `bind:interface`, and `frame` for each picture. */
export class Compositor extends EventEmitter {
  clients = new Set();
  /** The pixels of every picture committed, unless `copying` is off. */
  frames = [];
  copying = true;
  /** No frame callbacks are answered while this is set. */
  hidden = false;
  callbacks = [];
  faults = [];

  /** `globals` are names, or pairs of a name and a version, beside the usual ones. */
  constructor(t, { globals = [], formats = [], hertz = 60, protocols = builtinProtocols() } = {}) {
    super();
    this.setMaxListeners(0);
    const versioned = [...USUAL, ...globals].map((global) =>
      Array.isArray(global) ? global : [global, protocols(global).version],
    );
    Object.assign(this, { globals: [...new Map(versioned)], formats: [0, 1, ...formats], hertz, protocols });
    const runtime = folder(t);
    this.path = join(runtime, 'wayland-0');
    this.env = { XDG_RUNTIME_DIR: runtime, WAYLAND_DISPLAY: 'wayland-0' };
    const listener = listenOn({ path: this.path }, '', console);
    listener.accept((fd) => this.serve(fd));
    const start = performance.now();
    const tick = () => {
      if (!this.hidden) for (const callback of this.callbacks.splice(0)) callback.send('done', 0);
      this.emit('refresh');
      const period = 1000 / hertz;
      timer = setTimeout(
        tick,
        Math.round(period - ((performance.now() - start + period / 2) % period) + period / 2),
      );
    };
    let timer = setTimeout(tick, 0);
    this.close = () => {
      clearTimeout(timer);
      listener.close();
      for (const client of this.clients) client.close();
    };
    t.teardown(this.close);
    this.#behave();
  }

  serve(fd) {
    const client = new Peer(fd, false, this.protocols);
    client.remember = this.copying;
    this.clients.add(client);
    client.on('message', (name, ...rest) => this.emit(name, ...rest));
    client.on('closed', () => {
      this.clients.delete(client);
      for (const thing of client.objects.values()) thing.emit('destroyed');
    });
    return client;
  }

  /** The arguments of the next such event. */
  next(name) {
    return within(name, new Promise((resolve) => this.once(name, (...args) => resolve(args))));
  }

  /** The live objects of an interface, oldest first. */
  find(interfaceName) {
    return [...this.clients].flatMap((client) =>
      [...client.objects.values()].filter(({ type }) => type.name === interfaceName),
    );
  }

  #behave() {
    this.on('wl_display.sync', (_, callback) => callback.send('done', 0));
    this.on('wl_display.get_registry', (_, registry) =>
      this.globals.forEach(([name, version], index) => registry.send('global', index + 1, name, version)),
    );
    this.on('wl_registry.bind', (_, _number, name, _version, bound) => this.emit(`bind:${name}`, bound));
    this.on('bind:wl_shm', (shm) => this.formats.forEach((format) => shm.send('format', format)));
    this.on('bind:wl_output', (output) => output.send('mode', 1, 1920, 1080, this.hertz * 1000));
    this.on('bind:wl_seat', (seat) => seat.send('capabilities', 3));
    this.on('wl_shm.create_pool', (_, pool, fd, size) => {
      Object.assign(pool, { fd, memory: mapFile(fd, size) });
      pool.once('destroyed', () => closeSync(fd));
    });
    this.on('wl_shm_pool.resize', (pool, size) => (pool.memory = mapFile(pool.fd, size)));
    this.on('wl_shm_pool.create_buffer', (pool, buffer, offset, width, height, stride, format) => {
      buffer.canvas = new Canvas(
        { format, width, height },
        stride - rowBytesOf(format, width),
        offset,
        pool.memory,
      );
    });
    this.on('wl_compositor.create_surface', (_, surface) =>
      Object.assign(surface, { callbacks: [], damage: [] }),
    );
    this.on('wl_surface.attach', (surface, buffer) => (surface.attached = buffer));
    for (const name of ['damage', 'damage_buffer'])
      this.on(`wl_surface.${name}`, (surface, ...rect) => surface.damage.push(rect));
    this.on('wl_surface.frame', (surface, callback) => surface.callbacks.push(callback));
    this.on('wl_surface.commit', (surface) => this.#commit(surface));
    this.on('xdg_wm_base.get_xdg_surface', (_, xdg, surface) =>
      surface.once('commit', () => xdg.send('configure', 1)),
    );
  }

  #commit(surface) {
    const { attached, current, damage } = surface;
    const paced = surface.callbacks.length > 0;
    this.callbacks.push(...surface.callbacks.splice(0));
    Object.assign(surface, { attached: undefined, damage: [] });
    if (attached === undefined) return;
    if (current?.pixels && !current.buffer.dead && !current.pixels.equals(current.buffer.canvas.pixels()))
      this.faults.push('a buffer was written to while the compositor held it');
    if (current && current.buffer !== attached && !current.buffer.dead) current.buffer.send('release');
    const pixels = this.copying ? attached?.canvas?.pixels() : undefined;
    surface.current = attached && { surface, buffer: attached, pixels, damage, paced };
    if (!attached) return;
    if (this.copying) this.frames.push(surface.current);
    this.emit('frame', surface.current);
  }
}

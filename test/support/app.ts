// An app that a test can script.
import { closeSync, ftruncateSync } from 'node:fs';
import { sys } from '../../src/native/sys.ts';
import { Canvas } from './pictures.ts';
import { within } from './processes.ts';
import { mapFile, raw } from './raw.ts';
import { Peer } from './wayland-peer.ts';

export class App extends Peer {
  globals = new Map();
  #bound = new Map();

  constructor(fd, protocols) {
    super(fd, true, protocols);
    this.display.on('delete_id', (id) => this.forget(id));
    this.on('message', (name, _target, object, code, message) => {
      if (name === 'wl_display.error') this.error = { object, code, message };
    });
    this.registry = this.display.send('get_registry');
    this.registry.on('global', (name, interfaceName, version) =>
      this.globals.set(interfaceName, { name, version }),
    );
  }

  static async connect(t, path, protocols) {
    const app = new App(sys().connectUnix(path), protocols);
    t.teardown(() => app.close());
    await app.roundTrip();
    return app;
  }

  roundTrip() {
    return within(
      'a round trip',
      new Promise((resolve, reject) => {
        const closed = () => reject(new Error(`the connection has closed: ${this.error?.message}`));
        if (this.isClosed) return closed();
        this.once('closed', closed);
        this.display.send('sync').on('done', () => resolve(void this.off('closed', closed)));
      }),
    );
  }

  /** The protocol error that the connection ends with. */
  async failure() {
    await within('a protocol error', this.closed);
    return this.error;
  }

  bind(interfaceName, version) {
    const global = this.globals.get(interfaceName);
    if (!global) throw new Error(`${interfaceName} is not offered`);
    return this.registry.send('bind', global.name, interfaceName, version ?? global.version);
  }

  /** Binds a global on first use. */
  use(interfaceName) {
    if (!this.#bound.has(interfaceName)) this.#bound.set(interfaceName, this.bind(interfaceName));
    return this.#bound.get(interfaceName);
  }

  surface() {
    return this.use('wl_compositor').send('create_surface');
  }

  /** A mapped toplevel's parts, with no buffer yet. */
  async window(title = 'test') {
    const surface = this.surface();
    const base = this.use('xdg_wm_base');
    if (base.listenerCount('ping') === 0) base.on('ping', (serial) => base.send('pong', serial));
    const xdg = base.send('get_xdg_surface', surface);
    const toplevel = xdg.send('get_toplevel');
    toplevel.send('set_title', title);
    xdg.on('configure', (serial) => xdg.send('ack_configure', serial));
    surface.send('commit');
    await xdg.first('configure');
    return { surface, xdg, toplevel };
  }

  /** A wl_buffer in a pool of its own, with a `canvas` on its memory. With `keep`, its `fd` and `pool` stay. */
  buffer(geometry, { padding = 0, offset = 0, keep = false } = {}) {
    const canvas = new Canvas({ format: 1, ...geometry }, padding, offset);
    const { format, width, height } = canvas.geometry;
    const size = offset + canvas.stride * height;
    const fd = raw.memfd();
    ftruncateSync(fd, size);
    canvas.memory = mapFile(fd, size);
    const pool = this.use('wl_shm').send('create_pool', sys().duplicate(fd), size);
    const buffer = pool.send('create_buffer', offset, width, height, canvas.stride, format);
    buffer.on('release', () => (buffer.busy = false));
    if (keep) return Object.assign(buffer, { canvas, fd, pool });
    closeSync(fd);
    pool.send('destroy');
    return Object.assign(buffer, { canvas });
  }

  /** Attaches, damages and commits. With `frame`, returns the frame callback. */
  show(surface, buffer, { damage = [0, 0, 0x7fffffff, 0x7fffffff], frame = false } = {}) {
    buffer.busy = true;
    surface.send('attach', buffer, 0, 0);
    surface.send(surface.version >= 4 ? 'damage_buffer' : 'damage', ...damage);
    const callback = frame ? surface.send('frame') : undefined;
    surface.send('commit');
    return callback;
  }
}

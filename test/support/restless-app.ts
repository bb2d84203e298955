// A scripted app that does at random what toolkits do, and knows what its windows should look like.
import { closeSync } from 'node:fs';
import { sys } from '../../src/native/sys.ts';
import { paintNoise } from './pictures.ts';

export class RestlessApp {
  windows = [];
  popups = new Set();
  /** What it believes to be focused, pressed or under way. */
  held = new Set();
  serials = [];
  typed = [];
  outputs = new Set();
  #made = 0;

  constructor(app, random) {
    Object.assign(this, { app, random });
    const isOutput = (name) => name === 'wl_output';
    for (const [name, global] of app.globals) if (isOutput(name)) this.outputs.add(global.name);
    app.registry.on('global', (number, name) => isOutput(name) && this.outputs.add(number));
    app.registry.on('global_remove', (number) => this.outputs.delete(number));
    this.seat = app.use('wl_seat');
    this.seat.on('capabilities', (bits) => {
      if (bits & 1) this.pointer ??= this.#follow(this.seat.send('get_pointer'), 'button');
      if (bits & 2) this.keyboard ??= this.#follow(this.seat.send('get_keyboard'), 'key');
    });
    this.device = app.use('wl_data_device_manager').send('get_data_device', this.seat);
    this.device.on('selection', (offer) => (this.offer?.send('destroy'), (this.offer = offer)));
    this.device.on('enter', () => this.held.add('drag'));
    this.device.on('leave', () => this.held.delete('drag'));
  }

  #follow(device, press) {
    let focus;
    const leave = () => {
      focus = undefined;
      this.held.delete(device);
      // That releases keys, but not buttons.
      if (press === 'key') this.held.delete(press);
    };
    device.on('leave', leave);
    device.on('enter', (serial, surface) => {
      this.serials.push(serial);
      // No leave can name a surface that has been destroyed.
      if (!surface || surface.dead) return leave();
      focus = surface;
      this.held.add(device);
      if (!surface.listeners('destroyed').includes(onDestroyed)) surface.on('destroyed', onDestroyed);
    });
    const onDestroyed = () => focus?.dead && leave();
    device.on(press, (serial, _time, code, state) => {
      this.serials.push(serial);
      this.held[state && focus ? 'add' : 'delete'](press);
      if (press === 'key' && state) this.typed.push(code);
    });
    return device;
  }

  #draw(part) {
    const { app, random } = this;
    part.scale = part.nextScale ?? 1;
    const size = { width: part.width * part.scale, height: 9 * part.scale };
    const buffer = app.buffer(size);
    paintNoise(buffer.canvas, [0, 0, size.width, size.height], random);
    buffer.once('release', () => buffer.send('destroy'));
    part.pixels = buffer.canvas.pixels();
    app.show(part.surface, buffer, { frame: random.chance(0.5) });
  }

  /** Gives a surface a role. It draws once it has been configured, unless it is `frozen`. */
  #shell(makeRole) {
    const surface = this.app.surface();
    const xdg = this.app.use('xdg_wm_base').send('get_xdg_surface', surface);
    const part = { surface, xdg, role: makeRole(xdg), width: 15, children: [], stack: [] };
    part.stack.push(part);
    xdg.on('configure', (serial) => {
      if (part.frozen) return;
      xdg.send('ack_configure', serial);
      this.#draw(part);
    });
    surface.send('commit');
    return part;
  }

  open() {
    const parent = this.random.chance(0.5) && this.windows.find(({ pixels }) => pixels);
    const window = this.#shell((xdg) => xdg.send('get_toplevel'));
    window.role.on('configure', (width) => width > 0 && !window.frozen && (window.width = width));
    window.role.send('set_title', (window.title = `window ${++this.#made}`));
    if (parent) window.role.send('set_parent', (window.parent = parent).role);
    this.windows.push(window);
  }

  #close(part) {
    for (const object of [part.role, part.xdg, part.surface]) object?.send('destroy');
  }

  #openMenu(window) {
    const positioner = this.app.use('xdg_wm_base').send('create_positioner');
    positioner.send('set_size', 8, 8);
    positioner.send('set_anchor_rect', 0, 0, 1, 1);
    const popup = this.#shell((xdg) => {
      const role = xdg.send('get_popup', window.xdg, positioner);
      if (this.serials.length > 0) role.send('grab', this.seat, this.serials.at(-1));
      return role;
    });
    positioner.send('destroy');
    this.popups.add(popup);
    popup.role.once('popup_done', () => (this.popups.delete(popup), this.#close(popup)));
  }

  copy() {
    const source = this.app.use('wl_data_device_manager').send('create_data_source');
    source.send('offer', 'text/plain');
    source.once('cancelled', () => source.send('destroy'));
    this.device.send('set_selection', source, Math.max(...this.serials));
  }

  /** Returns the end of the pipe to read. */
  paste() {
    const [ours, theirs] = sys().pipe();
    this.offer.send('receive', 'text/plain', theirs);
    return ours;
  }

  act() {
    const { app, random } = this;
    const window = random.pick(this.windows.filter(({ pixels }) => pixels));
    if (!window) return;
    const child = random.pick(window.children);
    const actions = [
      () => this.#draw(window),
      () => this.windows.length < 4 && this.open(),
      () => window.role.send('set_title', (window.title = `window ${++this.#made}`)),
      // The scale is left pending, and does not fit the present picture.
      () => window.surface.send('set_buffer_scale', (window.nextScale = random.pick([1, 2]))),
      () => (window.frozen = random.chance(0.4)),
      () => this.#openMenu(window),
      () => this.serials.length > 0 && this.copy(),
      () => this.offer && closeSync(this.paste()),
      () => {
        const region = app.use('wl_compositor').send('create_region');
        region.send('add', ...(window.input = [[1, 2, random.between(1, 9), 4]])[0]);
        window.surface.send('set_input_region', region);
        region.send('add', 0, 0, 1, 1);
        region.send('destroy');
        this.#draw(window);
      },
      () => {
        const factory = app.bind('wl_subcompositor');
        const surface = app.surface();
        const part = { surface, role: factory.send('get_subsurface', surface, window.surface), width: 5 };
        factory.send('destroy');
        part.role.send('set_position', ...(part.position = [random.int(9), random.int(9)]));
        window.children.push(part);
        window.stack.push(part);
        this.#draw(part);
        this.#draw(window);
      },
      () => {
        if (!child) return;
        const others = window.stack.filter((each) => each !== child);
        const [sibling, above] = [random.pick(others), random.int(2)];
        child.role.send(above ? 'place_above' : 'place_below', sibling.surface);
        window.stack = others.toSpliced(others.indexOf(sibling) + above, 0, child);
        this.#draw(window);
      },
      () => {
        if (this.windows.length < 2 || this.popups.size > 0) return;
        this.windows = this.windows.filter((each) => each !== window);
        for (const other of this.windows) if (other.parent === window) other.parent = undefined;
        for (const part of [...window.children, window]) this.#close(part);
      },
    ];
    random.pick(actions)();
  }
}

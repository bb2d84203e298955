// A scripted compositor that keeps the rules of xdg-shell, seats and surfaces, and lists every breach in
// `faults`. It has input devices, a clipboard and an output, and can show the state of its windows.
import { closeSync, write } from 'node:fs';
import { Compositor } from './compositor.ts';

const NO_STATES = Buffer.alloc(0);

export class StrictDesktop extends Compositor {
  /** The serials that it has given out. */
  given = new Set();
  clipboard = 'from the desktop';

  constructor(t, { firstSerial = 1, firstConfigure = 200_000, devices = 3, ...options } = {}) {
    super(t, options);
    this.serial = firstSerial;
    // As in mutter, configures have a counter of their own.
    this.configures = firstConfigure;
    for (const name of ['xdg_wm_base.get_xdg_surface', 'bind:wl_seat']) this.removeAllListeners(name);
    this.on('bind:wl_seat', (seat) => seat.send('capabilities', devices));
    for (const [bit, name] of ['pointer', 'keyboard', 'touch'].entries())
      this.on(`wl_seat.get_${name}`, () => this.require(devices & (1 << bit), `there is no ${name}`));
    this.#surfaces();
    this.#shell();
    this.on('wl_data_offer.receive', (_, _type, fd) =>
      // The reader may have gone.
      write(fd, this.clipboard, () => closeSync(fd)),
    );
    this.on('wl_data_device.set_selection', (_, source, serial) => {
      this.require(this.given.has(serial), 'a selection with a serial that was never given');
      this.selection = source;
    });
  }

  require(condition, fault) {
    if (!condition) this.faults.push(fault);
  }

  nextSerial() {
    this.given.add(this.serial);
    return this.serial++;
  }

  configure(xdg, width = 0, height = 0) {
    if (xdg.role.type.name === 'xdg_popup') xdg.role.send('configure', 0, 0, 8, 8);
    else xdg.role.send('configure', width, height, NO_STATES);
    xdg.open.push(this.configures++);
    xdg.send('configure', xdg.open.at(-1));
  }

  /** The toplevels that have a picture. */
  get windows() {
    return this.find('xdg_toplevel').filter(({ xdg }) => xdg.surface.current);
  }

  offerClipboard() {
    for (const device of this.find('wl_data_device')) {
      const offer = device.send('data_offer');
      offer.send('offer', 'text/plain');
      device.send('selection', offer);
    }
  }

  #surfaces() {
    this.on('wl_compositor.create_surface', (_, surface) =>
      Object.assign(surface, { scale: 1, stack: [surface] }),
    );
    this.on('wl_surface.set_buffer_scale', (surface, scale) => (surface.nextScale = scale));
    this.on('wl_compositor.create_region', (_, region) => (region.rects = []));
    this.on('wl_region.add', (region, ...rect) => region.rects.push(rect));
    this.on(
      'wl_surface.set_input_region',
      (surface, region) => (surface.input = region && [...region.rects]),
    );
    this.on('wl_surface.commit', (surface) => {
      surface.scale = surface.nextScale ?? 1;
      const { xdg, current } = surface;
      const width = current?.buffer.canvas.geometry.width ?? 0;
      this.require(width % surface.scale === 0, 'a buffer that does not fit its scale');
      if (!xdg || xdg.dead) return;
      this.require(xdg.role, 'a commit of an xdg_surface with no role');
      this.require(!current || xdg.configured, 'a buffer before the first configure was acknowledged');
      if (xdg.role && !xdg.role.dead && !xdg.asked) this.configure(xdg);
      xdg.asked = true;
    });
    this.on('wl_subcompositor.get_subsurface', (_, role, surface, parent) => {
      Object.assign(role, { surface, parent });
      parent.stack.push(surface);
      role.on('destroyed', () => (parent.stack = parent.stack.filter((each) => each !== surface)));
    });
    this.on('wl_subsurface.set_position', ({ surface }, ...position) => (surface.position = position));
    for (const [above, name] of ['place_below', 'place_above'].entries()) {
      this.on(`wl_subsurface.${name}`, ({ surface, parent }, sibling) => {
        parent.stack = parent.stack.filter((each) => each !== surface);
        this.require(parent.stack.includes(sibling), 'no sibling to be placed beside');
        parent.stack.splice(parent.stack.indexOf(sibling) + above, 0, surface);
      });
    }
  }

  #shell() {
    this.on('xdg_wm_base.get_xdg_surface', (_, xdg, surface) => {
      this.require(!surface.current, 'an xdg_surface for a surface with a buffer');
      surface.xdg = Object.assign(xdg, { surface, open: [] });
    });
    this.on('xdg_surface.get_toplevel', (xdg, role) => (xdg.role = Object.assign(role, { xdg })));
    this.on('xdg_surface.get_popup', (xdg, role, parent, positioner) => {
      this.require(parent?.surface.current, 'a popup whose parent is not mapped');
      this.require(positioner.all('set_size').length > 0, 'a positioner with no size');
      xdg.role = role;
    });
    this.on('xdg_popup.grab', (_, _seat, serial) =>
      this.require(this.given.has(serial), 'a grab with a strange serial'),
    );
    this.on('xdg_surface.ack_configure', (xdg, serial) => {
      this.require(
        xdg.open.splice(0, xdg.open.indexOf(serial) + 1).length > 0,
        'a wrong serial in ack_configure',
      );
      xdg.configured = true;
    });
    this.on('xdg_toplevel.set_title', (toplevel, title) => (toplevel.title = title));
    // As the protocol says, a parent that is not mapped counts as none.
    this.on(
      'xdg_toplevel.set_parent',
      (toplevel, parent) => (toplevel.parent = parent?.xdg.surface.current ? parent : null),
    );
  }
}

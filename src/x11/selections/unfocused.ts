// Gives a command such as xclip the selections, which a compositor shows only to the window with the focus. That goes
// by data control if the desktop offers it, and otherwise by an invisible window that is there for a moment.
import type { WlObject } from '../../wayland/objects.ts';
import type { Keyboard } from '../input/keyboard.ts';
import { CLEAR_PIXEL, makeSurface, shellOf, showImage } from '../wayland/drawing.ts';
import type { Desk } from '../windows/desk.ts';
import { Offer } from './offers.ts';

/** A desktop may keep the focus from a new window, and a named session may have no desktop. */
const LONGEST_WAIT_MS = 5000;

export interface Access {
  /** Nothing if it is the ordinary devices that have the selections now. */
  readonly control?: { manager: WlObject; device: WlObject; createSource: string };
  /** With data control: the clipboard and the primary selection. */
  readonly offers: (Offer | undefined)[];
  close(): void;
}

export class Unfocused {
  private window: { ready: Promise<void>; users: number; close(): void } | undefined;

  constructor(
    private readonly desk: Desk,
    private readonly keyboard: Keyboard,
  ) {}

  get hasControl(): boolean {
    return this.manager !== undefined;
  }

  async open(): Promise<Access> {
    const { manager } = this;
    if (manager) return this.control(manager);
    const window = (this.window ??= this.showWindow());
    window.users++;
    await window.ready;
    const close = (): void => {
      if (--window.users > 0) return;
      this.window = undefined;
      window.close();
    };
    return { offers: [], close };
  }

  private get manager(): WlObject | undefined {
    const { client } = this.desk;
    const manager =
      client.bind('ext_data_control_manager_v1') ?? client.bind('zwlr_data_control_manager_v1', 2);
    // The first version of wlroots' has no primary selection.
    return manager && (manager.version >= 2 || manager.type.name.startsWith('ext')) ? manager : undefined;
  }

  private wait(start: (done: () => void) => void): Promise<void> {
    return new Promise((resolve) => {
      setTimeout(resolve, LONGEST_WAIT_MS).unref();
      start(resolve);
    });
  }

  private async control(manager: WlObject): Promise<Access> {
    const { client, seat } = this.desk;
    const device = client.make(manager, 'get_data_device', seat.object as WlObject);
    const all: Offer[] = [];
    const offers: (Offer | undefined)[] = [];
    client.listen(device, {
      data_offer: (event) => all.push(new Offer(client, event.object(0))),
      selection: (event) => (offers[0] = Offer.in(event, 0)),
      primary_selection: (event) => (offers[1] = Offer.in(event, 0)),
    });
    await this.wait((done) => client.sync(done));
    // Offers may still come, and must be destroyed too.
    const close = (): void =>
      client.sync(() => {
        for (const offer of all) offer.say('destroy');
        client.request(device, 'destroy');
      });
    return { control: { manager, device, createSource: 'create_data_source' }, offers, close };
  }

  private showWindow(): NonNullable<Unfocused['window']> {
    const { client } = this.desk;
    const surface = makeSurface(client);
    const xdgSurface = client.make(shellOf(client) as WlObject, 'get_xdg_surface', surface);
    const toplevel = client.make(xdgSurface, 'get_toplevel');
    client.request(toplevel, 'set_title', 'X11 clipboard');
    client.request(toplevel, 'set_app_id', 'wlproxy');
    // So that a tiling desktop floats it.
    for (const limit of ['set_min_size', 'set_max_size']) client.request(toplevel, limit, 1, 1);
    client.listen(toplevel, {});
    client.listen(xdgSurface, {
      configure(event) {
        client.request(xdgSurface, 'ack_configure', event.number(0));
        showImage(client, surface, CLEAR_PIXEL);
      },
    });
    client.request(surface, 'commit');
    // Some compositors send the selections only after the focus.
    const ready = this.wait(
      (done) => (this.keyboard.onOwnSurface = (entered) => entered === surface && client.sync(done)),
    );
    return {
      ready,
      users: 0,
      close: () => [toplevel, xdgSurface, surface].forEach((object) => client.request(object, 'destroy')),
    };
  }
}

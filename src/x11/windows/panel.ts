// A window that its app moves about beside another, such as a dock panel that has been dragged out, as a subsurface of
// that one. No other role can be put just anywhere: a toplevel has no place, and a popup must touch its parent.
import type { OwnClient } from '../../peer/own-client.ts';
import type { WlObject } from '../../wayland/objects.ts';
import { CLEAR_PIXEL, ignorePointer, makeSurface, showImage } from '../wayland/drawing.ts';
import { logicalSize, sameSize, type Size, type Surface } from '../wayland/surface.ts';
import { makeCarrier, type Carrier } from './carrier.ts';
import type { Desk } from './desk.ts';
import type { Point, Ready, Role, XWindow } from './window.ts';

/** What only mutter and only KWin offer. sway gives no clicks to a subsurface outside its window. */
const [MUTTER, KWIN] = ['gtk_shell1', 'org_kde_kwin_server_decoration_palette_manager'];

const offers = ({ globals }: OwnClient, name: string): boolean =>
  [...globals.values()].some(({ interfaceName }) => interfaceName === name);

export const allowsPanels = (client: OwnClient): boolean =>
  (offers(client, MUTTER) || offers(client, KWIN)) &&
  !!client.bind('wl_subcompositor') &&
  !!client.bind('wp_viewporter');

/**
 * An invisible surface over a panel, which takes its input. Positions in a surface that moves would be off by as much as
 * it has moved in a round trip, so a pane never does. It stays while a button is down, and is then replaced.
 */
export interface Pane {
  readonly panel: Panel;
  /** From the corner of the toplevel, in logical pixels. */
  readonly origin: Point;
}

interface Host {
  hasRoomFor(size: Size): boolean;
  readonly panes: WeakMap<WlObject, Pane>;
  /** Calls back at once, or when the buttons have been let go. */
  whenReleased(task: () => void): void;
}

export class Panel implements Role {
  readonly window: XWindow;
  readonly surface: Surface;
  /** Its wl_subsurface, which is no parent for a popup. */
  readonly xdgSurface: WlObject;
  readonly density: number;
  readonly barHeight = 0;
  private readonly carrier: Carrier | undefined;
  private readonly base: WlObject;
  private origin: Point | undefined;
  private pane: { place: string; objects: WlObject[] } | undefined;
  private readonly renewPane = (): void => this.cover();

  /** `kind` tells a panel from the menus and tooltips that open on one. */
  constructor(
    private readonly desk: Desk,
    window: Ready,
    readonly family: Role,
    readonly kind: 'panel' | 'menu' | 'tooltip',
    private readonly host: Host,
  ) {
    this.window = window;
    this.surface = window.mapping.surface;
    this.density = family.density;
    this.carrier = offers(desk.client, KWIN) ? makeCarrier(desk.client, family) : undefined;
    this.base = this.carrier?.surface ?? family.surface.object;
    // It gets the rest of a drag that leaves the pane.
    if (this.carrier) host.panes.set(this.base, { panel: this, origin: { x: 0, y: 0 } });
    this.surface.blank();
    ignorePointer(desk.client, this.surface.object);
    this.xdgSurface = this.attach(this.surface.object);
    this.surface.onCommit = () => this.present();
    this.update();
    if (this.surface.held) this.present();
    else desk.redraw(window);
  }

  update(): void {
    const { window, family, density, origin } = this;
    const [x, y] = (['x', 'y'] as const).map((at) =>
      Math.round((window.rect[at] - family.window.rect[at]) / density),
    );
    if (origin?.x !== x || origin.y !== y) this.put(this.xdgSurface, (this.origin = { x, y }));
    this.host.whenReleased(this.renewPane);
  }

  /** Qt maps a tool bar anew as a drag begins, and the rest of the drag comes through the old pane. */
  destroy(): void {
    this.surface.onCommit = undefined;
    this.desk.client.request(this.xdgSurface, 'destroy');
    this.host.whenReleased(() => {
      this.cover();
      this.carrier?.destroy();
    });
  }

  private attach(surface: WlObject): WlObject {
    const { client } = this.desk;
    const maker = client.bind('wl_subcompositor') as WlObject;
    const subsurface = client.make(maker, 'get_subsurface', surface, this.base);
    client.request(subsurface, 'set_desync');
    return subsurface;
  }

  private put(subsurface: WlObject, { x, y }: Point): void {
    this.desk.client.request(subsurface, 'set_position', x, y);
    this.desk.client.request(this.base, 'commit');
  }

  private cover(): void {
    const { client } = this.desk;
    const { origin, pane: old } = this;
    const { width, height } = logicalSize(this.window.rect, this.density);
    const isWanted = origin && this.kind !== 'tooltip' && !this.xdgSurface.destroyed;
    const place = JSON.stringify([origin, width, height]);
    if (isWanted && old?.place === place) return;
    this.pane = undefined;
    if (isWanted) {
      const surface = makeSurface(client);
      const subsurface = this.attach(surface);
      const viewport = client.make(client.bind('wp_viewporter') as WlObject, 'get_viewport', surface);
      client.request(viewport, 'set_destination', width, height);
      client.request(subsurface, 'place_above', this.surface.object);
      showImage(client, surface, CLEAR_PIXEL);
      this.put(subsurface, origin);
      this.host.panes.set(surface, { panel: this, origin });
      this.pane = { place, objects: [viewport, subsurface, surface] };
    }
    for (const object of old?.objects ?? []) client.request(object, 'destroy');
  }

  private present(): void {
    const { held, shown } = this.surface;
    if (held === null) return;
    if (!held || sameSize(shown, held) || this.host.hasRoomFor(held)) this.surface.present(this.density);
  }
}

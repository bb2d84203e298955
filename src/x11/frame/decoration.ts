// Who decorates a toplevel: the compositor if it will, and otherwise a frame of our own, as on GNOME.
import type { WlObject } from '../../wayland/objects.ts';
import type { Desk } from '../windows/desk.ts';
import { BAR_HEIGHT, type Look } from './bar.ts';
import { Frame } from './frame.ts';

const MANAGER = 'zxdg_decoration_manager_v1';
const [CLIENT_SIDE, SERVER_SIDE] = [1, 2];

export class Decoration {
  private readonly object: WlObject | undefined;
  private wanted: boolean | undefined;
  private mode: number;
  private frame: Frame | undefined;

  constructor(
    private readonly desk: Desk,
    private readonly toplevel: WlObject,
    private readonly surface: WlObject,
    private readonly close: () => void,
  ) {
    const { client } = desk;
    const manager = desk.bridge.client.offers(surface, MANAGER) ? client.bind(MANAGER) : undefined;
    this.object = manager && client.make(manager, 'get_toplevel_decoration', toplevel);
    this.mode = manager ? SERVER_SIDE : CLIENT_SIDE;
    if (this.object) client.listen(this.object, { configure: (event) => (this.mode = event.number(0)) });
  }

  get barHeight(): number {
    return this.frame ? BAR_HEIGHT : 0;
  }

  /** Call it after each configure too. */
  want(wanted: boolean, isFullscreen: boolean): void {
    const { desk, object } = this;
    if (object && wanted !== this.wanted) {
      desk.client.request(object, 'set_mode', wanted ? SERVER_SIDE : CLIENT_SIDE);
      // Until the compositor says otherwise.
      if (wanted) this.mode = SERVER_SIDE;
    }
    this.wanted = wanted;
    if (wanted && !isFullscreen && this.mode === CLIENT_SIDE && desk.client.bind('wl_subcompositor'))
      this.frame ??= new Frame(desk, this.toplevel, this.surface, this.close);
    else this.dropFrame();
  }

  draw(look: Look): void {
    this.frame?.draw(look);
  }

  destroy(): void {
    this.dropFrame();
    if (this.object) this.desk.client.request(this.object, 'destroy');
  }

  private dropFrame(): void {
    this.frame?.destroy();
    this.frame = undefined;
  }
}

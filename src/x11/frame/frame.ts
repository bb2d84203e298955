// A title bar and invisible edges to resize by, as two subsurfaces, for a desktop that draws no decorations.
import { nowMs } from '../../flow/clock.ts';
import { drawText, type Mask } from '../../native/text.ts';
import type { WlObject } from '../../wayland/objects.ts';
import { CLEAR_PIXEL, makeSurface, showImage } from '../wayland/drawing.ts';
import type { Desk } from '../windows/desk.ts';
import { BAR_HEIGHT, buttonAt, drawBar, TITLE_PIXELS, titleWidth, type Button, type Look } from './bar.ts';

const [LEFT_BUTTON, RIGHT_BUTTON] = [0x110, 0x111];
const DOUBLE_CLICK_MS = 400;
/** How far the edges reach beyond the window, and how far a corner reaches along them. */
const [EDGE, CORNER] = [10, 24];
const Edge = { top: 1, bottom: 2, left: 4, right: 8 } as const;
const CURSORS: Record<number, string> = {
  1: 'ns',
  2: 'ns',
  4: 'ew',
  8: 'ew',
  5: 'nwse',
  10: 'nwse',
  6: 'nesw',
  9: 'nesw',
};

export class Frame {
  private readonly objects: WlObject[] = [];
  private readonly bar: WlObject;
  private readonly edges: { surface: WlObject; viewport: WlObject } | undefined;
  private look: Look | undefined;
  private hovered: Button | undefined;
  private pressed: Button | undefined;
  private clickedAt = -Infinity;
  private at = [0, 0];
  private title: { key: string; mask?: Mask } | undefined;
  private isLettering = false;

  constructor(
    private readonly desk: Desk,
    private readonly toplevel: WlObject,
    private readonly parent: WlObject,
    private readonly close: () => void,
  ) {
    const { client, targets } = desk;
    const viewporter = client.bind('wp_viewporter');
    if (viewporter) {
      const surface = this.addSurface(-EDGE, -EDGE - BAR_HEIGHT);
      this.edges = { surface, viewport: client.make(viewporter, 'get_viewport', surface) };
      this.objects.unshift(this.edges.viewport);
      targets.set(surface, {
        move: (x, y) => (
          (this.at = [x - EDGE, y - EDGE]),
          this.edge ? `${CURSORS[this.edge]}-resize` : 'default'
        ),
        button: (button, isDown, serial) =>
          isDown && button === LEFT_BUTTON && this.edge && this.ask('resize', serial, this.edge),
        leave: () => {},
      });
    }
    this.bar = this.addSurface(0, -BAR_HEIGHT);
    targets.set(this.bar, {
      move: (x, y) => {
        this.at = [x, y];
        this.hover(this.look && y >= 0 && y < BAR_HEIGHT ? buttonAt(this.look, x) : undefined);
        return 'default';
      },
      button: (button, isDown, serial) => this.click(button, isDown, serial),
      leave: () => this.hover((this.pressed = undefined)),
    });
  }

  draw(look: Look): void {
    const { edges, desk } = this;
    if (JSON.stringify(look) === JSON.stringify(this.look)) return;
    this.look = look;
    this.paint();
    void this.letter().catch(desk.x.onFault);
    if (!edges) return;
    const hasEdges = look.resizable && !look.maximized;
    desk.client.request(
      edges.viewport,
      'set_destination',
      look.width + 2 * EDGE,
      look.height + BAR_HEIGHT + 2 * EDGE,
    );
    showImage(desk.client, edges.surface, hasEdges ? CLEAR_PIXEL : undefined);
  }

  destroy(): void {
    this.look = undefined;
    for (const object of this.objects) this.desk.client.request(object, 'destroy');
  }

  /** Below the window's own surface, and above those added earlier. */
  private addSurface(x: number, y: number): WlObject {
    const { client } = this.desk;
    const surface = makeSurface(client);
    const subsurface = client.make(
      client.bind('wl_subcompositor') as WlObject,
      'get_subsurface',
      surface,
      this.parent,
    );
    client.request(subsurface, 'set_position', x, y);
    client.request(subsurface, 'place_below', this.parent);
    client.request(subsurface, 'set_desync');
    this.objects.push(subsurface, surface);
    return surface;
  }

  private get edge(): number {
    const { width = 0, height = 0 } = this.look ?? {};
    const [x, y] = this.at;
    const across = x < CORNER ? Edge.left : x >= width - CORNER ? Edge.right : 0;
    return across | (y < CORNER ? Edge.top : y >= height + BAR_HEIGHT - CORNER ? Edge.bottom : 0);
  }

  private ask(name: string, ...args: number[]): void {
    const { client, seat } = this.desk;
    if (this.look && seat.object) client.request(this.toplevel, name, seat.object, ...args);
  }

  private hover(button: Button | undefined): void {
    if (button === this.hovered) return;
    this.hovered = button;
    this.paint();
  }

  private click(button: number, isDown: boolean, serial: number): void {
    const { hovered, pressed } = this;
    if (button === RIGHT_BUTTON && isDown) this.ask('show_window_menu', serial, ...this.at.map(Math.floor));
    if (button !== LEFT_BUTTON) return;
    this.pressed = isDown ? hovered : undefined;
    if (!isDown && hovered && hovered === pressed) this.act(hovered);
    if (!isDown || hovered) return;
    const isDouble = nowMs() - this.clickedAt < DOUBLE_CLICK_MS;
    this.clickedAt = isDouble ? -Infinity : nowMs();
    if (isDouble) this.act('maximize');
    else this.ask('move', serial);
  }

  private act(button: Button): void {
    const { look, toplevel, desk } = this;
    if (!look) return;
    if (button === 'close') this.close();
    else if (button === 'minimize') desk.client.request(toplevel, 'set_minimized');
    else if (look.resizable)
      desk.client.request(toplevel, look.maximized ? 'unset_maximized' : 'set_maximized');
  }

  private paint(): void {
    const { client, scale } = this.desk;
    if (this.look)
      showImage(client, this.bar, drawBar(this.look, scale, this.hovered, this.title?.mask), scale);
  }

  /** The title is drawn on another thread, since the first use of a font can take long. */
  private async letter(): Promise<void> {
    if (this.isLettering) return;
    this.isLettering = true;
    const { scale } = this.desk;
    for (
      let look, key;
      (look = this.look) && (key = `${look.width} ${look.title}`) !== this.title?.key;
      this.paint()
    )
      this.title = { key, mask: await drawText(look.title, scale * TITLE_PIXELS, scale * titleWidth(look)) };
    this.isLettering = false;
  }
}

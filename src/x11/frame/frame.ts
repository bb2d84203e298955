// A title bar and edges, as subsurfaces, for a desktop that draws no decorations.
import { nowMs } from '../../flow/clock.ts';
import { drawText, type Mask } from '../../native/text.ts';
import type { WlObject } from '../../wayland/objects.ts';
import { showImage } from '../wayland/drawing.ts';
import { LEFT_BUTTON, RIGHT_BUTTON, type Desk } from '../windows/desk.ts';
import { BAR_HEIGHT, buttonAt, drawBar, TITLE_PIXELS, titleWidth, type Button, type Look } from './bar.ts';
import { Edges } from './edges.ts';
import { addSubsurface, type Subsurface } from './subsurface.ts';

const DOUBLE_CLICK_MS = 400;

export class Frame {
  private readonly bar: Subsurface;
  private readonly edges: Edges | undefined;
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
    parent: WlObject,
    private readonly close: () => void,
  ) {
    const { client, targets } = desk;
    if (client.bind('wp_viewporter'))
      this.edges = new Edges(desk, parent, (serial, edge) => this.ask('resize', serial, edge));
    this.bar = addSubsurface(client, parent, 0, -BAR_HEIGHT);
    targets.set(this.bar.surface, {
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
    if (JSON.stringify(look) === JSON.stringify(this.look)) return;
    this.look = look;
    this.paint();
    this.edges?.draw(look);
    void this.letter().catch(this.desk.x.onFault);
  }

  destroy(): void {
    this.look = undefined;
    this.bar.destroy();
    this.edges?.destroy();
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
      showImage(client, this.bar.surface, drawBar(this.look, scale, this.hovered, this.title?.mask), scale);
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

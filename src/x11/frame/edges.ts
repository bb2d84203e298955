// The outline of a frame, and the invisible margin by which it is resized. Each is one pixel, stretched.
import type { WlObject } from '../../wayland/objects.ts';
import { CLEAR_PIXEL, showImage, type Image } from '../wayland/drawing.ts';
import { LEFT_BUTTON, type Desk } from '../windows/desk.ts';
import { BAR_HEIGHT, type Look } from './bar.ts';
import { addSubsurface, type Subsurface } from './subsurface.ts';

const RINGS: readonly { reach: number; image: Image }[] = [
  { reach: 10, image: CLEAR_PIXEL },
  { reach: 1, image: { ...CLEAR_PIXEL, pixels: Uint32Array.of(0x40000000) } },
];
/** How far a corner reaches along the edges. */
const CORNER = 24;
const Edge = { top: 1, bottom: 2, left: 4, right: 8 } as const;
const CURSORS: Partial<Record<number, string>> = {
  [Edge.top]: 'ns-resize',
  [Edge.bottom]: 'ns-resize',
  [Edge.left]: 'ew-resize',
  [Edge.right]: 'ew-resize',
  [Edge.top | Edge.left]: 'nwse-resize',
  [Edge.bottom | Edge.right]: 'nwse-resize',
  [Edge.top | Edge.right]: 'nesw-resize',
  [Edge.bottom | Edge.left]: 'nesw-resize',
};

export class Edges {
  private readonly rings: { subsurface: Subsurface; viewport: WlObject; reach: number; image: Image }[];
  private look: Look | undefined;
  private edge = 0;

  constructor(
    private readonly desk: Desk,
    parent: WlObject,
    resize: (serial: number, edge: number) => void,
  ) {
    const { client, targets } = desk;
    this.rings = RINGS.map(({ reach, image }) => {
      const subsurface = addSubsurface(client, parent, -reach, -reach - BAR_HEIGHT);
      targets.set(subsurface.surface, {
        move: (x, y) => CURSORS[(this.edge = this.edgeAt(x - reach, y - reach))] ?? 'default',
        button: (button, isDown, serial) =>
          isDown && button === LEFT_BUTTON && this.edge && resize(serial, this.edge),
        leave: () => {},
      });
      const viewport = client.make(
        client.bind('wp_viewporter') as WlObject,
        'get_viewport',
        subsurface.surface,
      );
      return { subsurface, viewport, reach, image };
    });
  }

  draw(look: Look): void {
    const { client } = this.desk;
    this.look = look;
    for (const { subsurface, viewport, reach, image } of this.rings) {
      const isShown = !look.maximized && !look.shaped && (look.resizable || image !== CLEAR_PIXEL);
      client.request(
        viewport,
        'set_destination',
        look.width + 2 * reach,
        look.height + BAR_HEIGHT + 2 * reach,
      );
      showImage(client, subsurface.surface, isShown ? image : undefined);
    }
  }

  destroy(): void {
    for (const { subsurface, viewport } of this.rings) {
      this.desk.client.request(viewport, 'destroy');
      subsurface.destroy();
    }
  }

  private edgeAt(x: number, y: number): number {
    if (!this.look?.resizable) return 0;
    const { width, height } = this.look;
    const across = x < CORNER ? Edge.left : x >= width - CORNER ? Edge.right : 0;
    return across | (y < CORNER ? Edge.top : y >= height + BAR_HEIGHT - CORNER ? Edge.bottom : 0);
  }
}

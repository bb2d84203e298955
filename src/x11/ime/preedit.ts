// The text that is being composed, in a small box on top of the window.
import { drawText, type Mask } from '../../native/text.ts';
import type { WlObject } from '../../wayland/objects.ts';
import { Canvas, type Point } from '../frame/canvas.ts';
import { addSubsurface, type Subsurface } from '../frame/subsurface.ts';
import { ignorePointer, showImage } from '../wayland/drawing.ts';
import { logicalSize } from '../wayland/surface.ts';
import type { Desk } from '../windows/desk.ts';
import type { Role } from '../windows/window.ts';

export const BOX_HEIGHT = 28;
const [TEXT_PIXELS, MARGIN, LEAST_ROOM] = [16, 6, 200];
const [PAPER, INK, ACCENT] = [0xfffffbe6, 0xff202020, 0xff3584e4];

/** The three parts of the text: before, in and after the clause that is being converted. */
export type Clauses = readonly [before: string, current: string, after: string];

/** Where the box begins: below the latest click, which is the best guess at the caret, or else in the bottom corner. */
export function placeOfBox({ window, density }: Role, click: Point | undefined): Point {
  const { width, height } = logicalSize(window.rect, density);
  const [x, y] = click ?? [0, height];
  const within = (value: number, most: number): number => Math.max(Math.min(Math.round(value), most), 0);
  return [within(x, width - LEAST_ROOM), within(y + BOX_HEIGHT / 2, height - BOX_HEIGHT)];
}

function drawBox(masks: readonly (Mask | undefined)[], scale: number): Canvas {
  const textWidth = masks.reduce((sum, mask) => sum + (mask?.width ?? 0), 0);
  const canvas = new Canvas(Math.ceil(textWidth / scale) + 2 * MARGIN, BOX_HEIGHT, scale, PAPER);
  const underline = (from: number, to: number, thickness: number): void => {
    for (let y = canvas.height - thickness * scale; y < canvas.height; y++)
      canvas.pixels.fill(ACCENT, y * canvas.width + from, y * canvas.width + to);
  };
  underline(0, canvas.width, 1);
  let left = MARGIN * scale;
  for (const [index, mask] of masks.entries()) {
    if (!mask) continue;
    canvas.stencil(mask, left, (canvas.height - mask.height) >> 1, INK);
    if (index === 1) underline(left, left + mask.width, 3);
    left += mask.width;
  }
  return canvas;
}

export class Preedit {
  private readonly box: Subsurface;
  private wanted: Clauses | undefined;
  private isDrawing = false;
  private isGone = false;

  constructor(
    private readonly desk: Desk,
    private readonly role: Role,
    place: Point,
  ) {
    const { client } = desk;
    const parent: WlObject = role.surface.object;
    this.box = addSubsurface(client, parent, ...place, 'place_above');
    ignorePointer(client, this.box.surface);
    // A subsurface appears with its parent's next commit.
    desk.redraw(role.window);
  }

  /** The text is drawn on another thread, and only the latest counts. */
  async show(clauses: Clauses): Promise<void> {
    const { client, scale } = this.desk;
    this.wanted = clauses;
    if (this.isDrawing) return;
    this.isDrawing = true;
    const room = scale * Math.max(logicalSize(this.role.window.rect, this.role.density).width, LEAST_ROOM);
    for (let drawn; drawn !== this.wanted && !this.isGone;) {
      drawn = this.wanted;
      const masks = [];
      for (const text of drawn)
        masks.push(text ? await drawText(text, scale * TEXT_PIXELS, room) : undefined);
      if (!this.isGone && !this.desk.x.closed)
        showImage(client, this.box.surface, drawBox(masks, scale), scale);
    }
    this.isDrawing = false;
  }

  destroy(): void {
    this.isGone = true;
    this.box.destroy();
    this.desk.redraw(this.role.window);
  }
}

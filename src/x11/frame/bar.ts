// What a title bar looks like.
import type { Mask } from '../../native/text.ts';
import type { Size } from '../wayland/surface.ts';
import { Canvas, type Point } from './canvas.ts';

export const BAR_HEIGHT = 32;
export const TITLE_PIXELS = 14;
const BUTTON_WIDTH = 32;
const MARGIN = 8;
const COLOURS = {
  active: { background: 0xffe4e4e4, ink: 0xff2e2e2e },
  inactive: { background: 0xfff6f6f6, ink: 0xff8e8e8e },
  button: 0xffd2d2d2,
  line: 0xffc4c4c4,
};

export type Button = 'close' | 'maximize' | 'minimize';

/** Of the window below the bar, in logical pixels. */
export interface Look extends Size {
  readonly title: string;
  readonly active: boolean;
  readonly maximized: boolean;
  readonly resizable: boolean;
  /** What lies beneath it shows through, or takes its clicks. */
  readonly shaped: boolean;
}

const square = (half: number): Point[] => [
  [-half, -half],
  [half, -half],
  [half, half],
  [-half, half],
  [-half, -half],
];

/** From the right. A narrow window keeps some bar to be moved by. */
function buttonsOf({ width, resizable }: Look): Button[] {
  const all: Button[] = resizable ? ['close', 'maximize', 'minimize'] : ['close', 'minimize'];
  return all.slice(0, Math.max(Math.floor(width / BUTTON_WIDTH) - 1, 1));
}

export const buttonAt = (look: Look, x: number): Button | undefined =>
  buttonsOf(look)[Math.floor((look.width - x) / BUTTON_WIDTH)];

export const titleWidth = (look: Look): number =>
  Math.max(look.width - BUTTON_WIDTH * buttonsOf(look).length - 2 * MARGIN, 0);

export function drawBar(
  look: Look,
  scale: number,
  hovered: Button | undefined,
  title: Mask | undefined,
): Canvas {
  const { background, ink } = look.active ? COLOURS.active : COLOURS.inactive;
  const canvas = new Canvas(look.width, BAR_HEIGHT, scale, background);
  canvas.pixels.fill(COLOURS.line, canvas.width * (canvas.height - scale));
  const signs: Record<Button, Point[][]> = {
    close: [
      [
        [-3.5, -3.5],
        [3.5, 3.5],
      ],
      [
        [-3.5, 3.5],
        [3.5, -3.5],
      ],
    ],
    maximize: [square(look.maximized ? 2.5 : 3.5)],
    minimize: [
      [
        [-3.5, 3.5],
        [3.5, 3.5],
      ],
    ],
  };
  for (const [index, button] of buttonsOf(look).entries()) {
    const centre: Point = [look.width - BUTTON_WIDTH * (index + 0.5), BAR_HEIGHT / 2];
    if (button === hovered) canvas.stroke([centre, centre], 24, COLOURS.button);
    for (const path of signs[button])
      canvas.stroke(
        path.map(([x, y]) => [centre[0] + x, centre[1] + y]),
        1.3,
        ink,
      );
  }
  if (!title) return canvas;
  const left = Math.min((canvas.width - title.width) >> 1, scale * (MARGIN + titleWidth(look)) - title.width);
  canvas.stencil(title, left, (canvas.height - title.height) >> 1, ink);
  return canvas;
}

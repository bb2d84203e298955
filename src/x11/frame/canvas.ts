// The little drawing that a title bar and its cursors need. Coordinates are logical, and edges are smoothed.
import type { Mask } from '../../native/text.ts';
import type { Image } from '../wayland/drawing.ts';

export type Point = readonly [x: number, y: number];

function distanceToSegment([x, y]: Point, [ax, ay]: Point, [bx, by]: Point): number {
  const along = ((x - ax) * (bx - ax) + (y - ay) * (by - ay)) / ((bx - ax) ** 2 + (by - ay) ** 2 || 1);
  const part = Math.min(Math.max(along, 0), 1);
  return Math.hypot(x - ax - part * (bx - ax), y - ay - part * (by - ay));
}

const distanceToPath = (point: Point, path: readonly Point[]): number =>
  Math.min(...path.slice(1).map((end, index) => distanceToSegment(point, path[index], end)));

function isInside([x, y]: Point, path: readonly Point[]): boolean {
  const crossings = path.slice(1).filter(([bx, by], index) => {
    const [ax, ay] = path[index];
    return ay > y !== by > y && x < ax + ((y - ay) * (bx - ax)) / (by - ay);
  });
  return crossings.length % 2 === 1;
}

export class Canvas implements Image {
  readonly width: number;
  readonly height: number;
  readonly pixels: Uint32Array;

  constructor(
    width: number,
    height: number,
    private readonly scale: number,
    background: number,
  ) {
    this.width = width * scale;
    this.height = height * scale;
    this.pixels = new Uint32Array(this.width * this.height).fill(background);
  }

  stroke(path: readonly Point[], thickness: number, colour: number): void {
    this.paint(path, thickness, colour, (point) => thickness / 2 - distanceToPath(point, path));
  }

  /** The path ends where it began. */
  fill(path: readonly Point[], colour: number): void {
    this.paint(path, 0, colour, (point) => distanceToPath(point, path) * (isInside(point, path) ? 1 : -1));
  }

  /** The mask is in real pixels, and so is its place. */
  stencil({ width, height, coverage }: Mask, left: number, top: number, colour: number): void {
    for (let y = 0; y < height; y++)
      for (let x = 0; x < width; x++) this.blend(left + x, top + y, colour, coverage[y * width + x] / 255);
  }

  /** `depthAt` says how far inside the shape a point is. */
  private paint(
    path: readonly Point[],
    margin: number,
    colour: number,
    depthAt: (point: Point) => number,
  ): void {
    const { scale } = this;
    const [[left, right], [top, bottom]] = [0, 1].map((axis) => {
      const values = path.map((point) => point[axis]);
      return [Math.min(...values) - margin - 1, Math.max(...values) + margin + 1].map((value) =>
        Math.round(value * scale),
      );
    });
    for (let y = top; y < bottom; y++)
      for (let x = left; x < right; x++)
        this.blend(x, y, colour, 0.5 + scale * depthAt([(x + 0.5) / scale, (y + 0.5) / scale]));
  }

  private blend(x: number, y: number, colour: number, share: number): void {
    if (share <= 0 || x < 0 || y < 0 || x >= this.width || y >= this.height) return;
    const old = this.pixels[y * this.width + x];
    let mixed = 0;
    for (let shift = 0; shift < 32; shift += 8) {
      const [from, to] = [(old >>> shift) & 0xff, (colour >>> shift) & 0xff];
      mixed |= Math.round(from + (to - from) * Math.min(share, 1)) << shift;
    }
    this.pixels[y * this.width + x] = mixed;
  }
}

// The cursors over a frame: the desktop's own where it can be asked for them by name, and else drawn here.
import type { WlObject } from '../../wayland/objects.ts';
import { makeSurface, showImage } from '../wayland/drawing.ts';
import type { Desk } from '../windows/desk.ts';
import { Canvas, type Point } from './canvas.ts';

const SIDE = 24;
const [BLACK, WHITE] = [0xff000000, 0xffffffff];
/** Around the hot spot, which is the middle of the image for the double arrow. */
const ARROW: Point[] = [
  [0, 0],
  [0, 16],
  [4, 12.5],
  [6.5, 18],
  [9, 17],
  [6.5, 11.5],
  [11.5, 11.5],
  [0, 0],
];
const DOUBLE_ARROW: Point[] = [
  [-9, 0],
  [-4, -4.5],
  [-4, -1],
  [4, -1],
  [4, -4.5],
  [9, 0],
  [4, 4.5],
  [4, 1],
  [-4, 1],
  [-4, 4.5],
  [-9, 0],
];

/** Each has its number in wp_cursor_shape_device_v1, and the angle of its double arrow in eighths of a turn. */
const CURSORS: Record<string, { shape: number; eighths?: number }> = {
  default: { shape: 1 },
  'ew-resize': { shape: 26, eighths: 0 },
  'ns-resize': { shape: 27, eighths: 2 },
  'nesw-resize': { shape: 28, eighths: 3 },
  'nwse-resize': { shape: 29, eighths: 1 },
};

export class Cursors {
  private shown: string | undefined;
  private surface: WlObject | undefined;
  private readonly devices = new WeakMap<WlObject, WlObject>();

  constructor(private readonly desk: Desk) {}

  /** The pointer has entered a surface, which leaves its cursor undefined. */
  forget(): void {
    this.shown = undefined;
  }

  show(pointer: WlObject, serial: number, name: string): void {
    const { client, scale } = this.desk;
    if (name === this.shown || pointer.destroyed) return;
    this.shown = name;
    const { shape, eighths } = CURSORS[name];
    const shapes = client.bind('wp_cursor_shape_manager_v1');
    if (shapes) {
      if (!this.devices.has(pointer)) this.devices.set(pointer, client.make(shapes, 'get_pointer', pointer));
      return client.request(this.devices.get(pointer) as WlObject, 'set_shape', serial, shape);
    }
    const hot = eighths === undefined ? 2 : SIDE / 2;
    const [cos, sin] = [Math.cos, Math.sin].map((of) => of(((eighths ?? 0) * Math.PI) / 4));
    const path = (eighths === undefined ? ARROW : DOUBLE_ARROW).map(([x, y]): Point => [
      hot + x * cos - y * sin,
      hot + x * sin + y * cos,
    ]);
    const canvas = new Canvas(SIDE, SIDE, scale, 0);
    canvas.stroke(path, 2, WHITE);
    canvas.fill(path, BLACK);
    this.surface ??= makeSurface(client);
    client.request(pointer, 'set_cursor', serial, this.surface, hot, hot);
    showImage(client, this.surface, canvas, scale);
  }
}

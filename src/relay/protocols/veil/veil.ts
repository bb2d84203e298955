// A subsurface of the display half's own that can dim one window.
//
// Adding, moving and raising a subsurface all wait for its parent's commit. When the link dies, half of the app's next
// state may have come, so the parent must not be committed then. The veil is therefore there from the start, empty, and
// is kept in place by the app's own commits. It takes no input.
import { EVERYWHERE, type Size } from '../../../picture/formats.ts';
import type { WlObject } from '../../../wayland/objects.ts';
import type { Connection } from '../../core/connection.ts';
import { perConnection } from '../../core/handler.ts';
import { createShmBuffer } from '../../pictures/buffers.ts';
import { ownRegistry } from '../../registry/own-registry.ts';
import type { Surface } from '../../scene/surface.ts';
import { extentOf, type Extent } from './extent.ts';
import { label, shade, type Image } from './images.ts';

const ARGB = 0;
const LABEL_TOP = 6;
/** An app can claim any size. */
const [MOST_WIDTH, MOST_HEIGHT] = [7680, 4320];

const ignore = (): void => {};

const factoriesOf = perConnection((connection) => {
  const registry = ownRegistry(connection);
  if (registry.versionOf('wl_compositor') < 3 || !registry.versionOf('wl_subcompositor')) return undefined;
  return [registry.bind('wl_compositor', 3), registry.bind('wl_subcompositor', 1)] as [WlObject, WlObject];
});

interface Layer {
  readonly surface: WlObject;
  readonly role: WlObject;
}

export class Veil {
  /** The app has added a subsurface, which starts out on top. */
  isCovered = true;
  private layer: Layer | undefined;
  private buffer: Size | undefined;
  private position = [0, 0];
  /** While it shows: what is to be destroyed afterwards. */
  private parts: WlObject[] | undefined;

  constructor(
    private readonly connection: Connection,
    readonly toplevel: WlObject,
    private readonly window: Surface,
  ) {}

  get isShown(): boolean {
    return this.parts !== undefined;
  }

  get extent(): Extent {
    return extentOf(this.window, this.buffer);
  }

  /** Call this just before a commit of the window goes to the compositor. */
  follow(): void {
    const { connection, window } = this;
    this.buffer = window.attachedSize;
    this.layer ??= this.addLayer(window.object);
    if (!this.layer) return;
    const [x, y] = this.extent.rect;
    if (x !== this.position[0] || y !== this.position[1])
      connection.emit(this.layer.role, 'set_position', ...(this.position = [x, y]));
    if (!this.isCovered) return;
    this.isCovered = false;
    const top = window.stack.findLast(({ object }) => !object.destroyed && object.id !== 0);
    if (top && window.stack.length > 1) connection.emit(this.layer.role, 'place_above', top.object);
  }

  async show(): Promise<void> {
    const { connection, layer } = this;
    const { rect, scale } = this.extent;
    const [width, height] = [Math.min(rect[2], MOST_WIDTH), Math.min(rect[3], MOST_HEIGHT)];
    if (!layer || this.parts || width <= 0 || height <= 0) return;
    const parts: WlObject[] = (this.parts = []);
    const image = await label({ width, height: height - LABEL_TOP }, scale);
    if (this.parts !== parts || connection.closed) return;
    const paint = (surface: WlObject, { pixels, ...size }: Image): void => {
      const buffer = createShmBuffer(connection, { ...size, format: ARGB }, ignore, undefined, pixels);
      parts.push(buffer);
      connection.emit(surface, 'attach', buffer, 0, 0);
      connection.emit(surface, 'damage', ...EVERYWHERE);
      connection.emit(surface, 'commit');
    };
    try {
      const sign = image && this.addLayer(layer.surface);
      if (sign) {
        parts.push(sign.role, sign.surface);
        connection.emit(sign.role, 'set_position', (width - image.width / scale) >> 1, LABEL_TOP);
        connection.emit(sign.surface, 'set_buffer_scale', scale);
        paint(sign.surface, image);
      }
      paint(layer.surface, shade(width, height));
    } catch (error) {
      // An app that is at its limit of memory must not be closed for this.
      connection.debug(`a window cannot show that the link is silent: ${(error as Error).message}`);
    }
  }

  hide(): void {
    const { connection, layer, parts } = this;
    this.parts = undefined;
    if (!layer || !parts || connection.closed) return;
    // Older wlroots does not repaint what was under a subsurface that loses its buffer.
    connection.emit(layer.surface, 'damage', ...EVERYWHERE);
    connection.emit(layer.surface, 'commit');
    connection.emit(layer.surface, 'attach', null, 0, 0);
    connection.emit(layer.surface, 'commit');
    for (const part of parts) connection.emit(part, 'destroy');
  }

  destroy(): void {
    const { connection, layer } = this;
    this.hide();
    this.layer = undefined;
    if (!layer || connection.closed) return;
    connection.emit(layer.role, 'destroy');
    connection.emit(layer.surface, 'destroy');
  }

  private addLayer(parent: WlObject): Layer | undefined {
    const { connection } = this;
    const factories = factoriesOf(connection);
    if (!factories) return undefined;
    const [compositor, subcompositor] = factories;
    const surface = connection.create('wl_surface', compositor.version, ignore);
    const [nowhere, role] = [connection.create('wl_region', 1), connection.create('wl_subsurface', 1)];
    connection.emit(compositor, 'create_surface', surface);
    connection.emit(compositor, 'create_region', nowhere);
    connection.emit(surface, 'set_input_region', nowhere);
    connection.emit(nowhere, 'destroy');
    connection.emit(subcompositor, 'get_subsurface', role, surface, parent);
    connection.emit(role, 'set_desync');
    return { surface, role };
  }
}

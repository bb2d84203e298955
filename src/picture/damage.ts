// Where an app says that a surface has changed. That only narrows the comparison, so wherever
// mapping it to the buffer is in doubt, everything is compared.
import { boundingRect, sameGeometry, type Geometry, type Rect } from './formats.ts';

const MOST_RECTS = 256;

export interface Damage {
  /** In the buffer's pixels. Nothing means everywhere. */
  rects: Rect[] | undefined;
  /** The same pixels now look different, so the compositor must repaint them all. */
  remapped: boolean;
}

export class DamageTracker {
  private rects = { surface: [] as Rect[], buffer: [] as Rect[] };
  /** The requests that map buffer to surface, with their arguments. */
  private readonly mapping = new Map<string, readonly number[]>();
  private remapped = false;
  private remapping = false;
  private doubtful = false;
  private geometry: Geometry | undefined;

  add(space: 'surface' | 'buffer', [x, y, width, height]: readonly number[]): void {
    if (width <= 0 || height <= 0) return;
    if (this.rects[space].push([x, y, width, height]) > MOST_RECTS)
      this.rects[space] = [boundingRect(this.rects[space])];
  }

  set(request: string, args: readonly number[]): void {
    if (args.join() !== this.mapping.get(request)?.join()) this.remapped = this.remapping = true;
    this.mapping.set(request, args);
  }

  removeViewport(): void {
    this.mapping.delete('set_source');
    this.mapping.delete('set_destination');
    this.remapped = this.remapping = true;
  }

  /** How buffer maps to surface has changed since the last commit. */
  get isRemapping(): boolean {
    return this.remapping;
  }

  moved(): void {
    this.doubtful = true;
  }

  /** For a commit that brings no pixels of ours. Returns whether it has damage. */
  takeWithoutPixels(): boolean {
    const damaged = this.rects.surface.length + this.rects.buffer.length > 0;
    this.rects = { surface: [], buffer: [] };
    this.doubtful ||= damaged;
    this.remapping = false;
    return damaged;
  }

  take(geometry: Geometry): Damage {
    const { surface, buffer } = this.rects;
    const remapped = this.remapped || !sameGeometry(geometry, this.geometry);
    const scale = this.mapping.get('set_buffer_scale')?.[0] ?? 1;
    const plain =
      !this.mapping.get('set_buffer_transform')?.[0] &&
      !this.mapping.has('set_source') &&
      !this.mapping.has('set_destination');
    const unknown = remapped || this.doubtful || (surface.length > 0 ? !plain : buffer.length === 0);
    this.rects = { surface: [], buffer: [] };
    this.remapped = this.remapping = this.doubtful = false;
    this.geometry = geometry;
    const scaled = surface.map((rect) => rect.map((value) => value * scale) as Rect);
    return { rects: unknown ? undefined : [...buffer, ...scaled], remapped };
  }
}

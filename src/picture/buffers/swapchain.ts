// The display half's buffers for one surface. None is written or attached while the compositor holds it.
import { nowMs } from '../../flow/clock.ts';
import { after, type MaybeAsync } from '../../flow/maybe-async.ts';
import { sameGeometry, type Geometry } from '../formats.ts';

/** With this many held, a release is waited for before another is made. */
const USUAL_DEPTH = 4;
/** But not for ever: a compositor may hold them all until a commit that is queued behind this one. */
const PATIENCE_MS = 50;
const MOST_SPARE = 2;
/**
 * Most compositors need only two buffers of shared memory, unless frames come in a burst. Their release is
 * then on its way, and comes sooner than a third could be filled. So much waiting in all shows otherwise.
 */
const FRUGAL_DEPTH = 2;
const FRUGAL_MS = 30;
/** Smaller buffers are not worth a wait. */
const FRUGAL_AREA = 1024 * 1024;

/** What a buffer must be like. */
export interface Shape extends Geometry {
  /** A dma-buf, if one can be had. */
  readonly onGpu: boolean;
}

export interface Allocator<Buffer> {
  create(shape: Shape, onRelease: () => void): MaybeAsync<Buffer>;
  destroy(buffer: Buffer): void;
}

export interface Slot<Buffer> {
  readonly buffer: Buffer;
  /** How many of the stream's updates its pixels include. */
  updates: number;
}

interface Entry<Buffer> extends Slot<Buffer> {
  held: boolean;
  /** It is destroyed once released. */
  outdated: boolean;
}

export class Swapchain<Buffer> {
  private entries: Entry<Buffer>[] = [];
  private shape: Shape | undefined;
  private depth = USUAL_DEPTH;
  private frugalMs = FRUGAL_MS;
  private onRelease: (() => void) | undefined;

  constructor(private readonly allocator: Allocator<Buffer>) {}

  /** A buffer for the caller to fill and attach. It counts as held from now until it is released. */
  acquire(shape: Shape): MaybeAsync<Slot<Buffer>> {
    if (!sameGeometry(shape, this.shape) || shape.onGpu !== this.shape?.onGpu) this.retire();
    this.shape = shape;
    const [freshest] = this.spare();
    if (freshest) {
      freshest.held = true;
      return freshest;
    }
    if (this.entries.length >= this.depth) {
      return this.awaitRelease(PATIENCE_MS).then((released) => {
        if (!released) this.depth *= 2;
        return this.acquire(shape);
      });
    }
    if (!this.isFrugal(shape)) return this.add(shape);
    const start = nowMs();
    return this.awaitRelease(this.frugalMs).then((released) => {
      this.frugalMs = released ? this.frugalMs - (nowMs() - start) : 0;
      return this.acquire(shape);
    });
  }

  /** A buffer that was acquired will not be attached after all. Its pixels are of no use. */
  giveBack(slot: Slot<Buffer>): void {
    this.remove(this.entries.filter((entry) => entry === slot));
  }

  /** None of the present buffers will be used again. */
  retire(): void {
    for (const entry of this.entries) entry.outdated = true;
    this.remove(this.entries.filter((entry) => !entry.held));
  }

  /** The surface is gone, so nothing more will be released. */
  destroy(): void {
    this.remove(this.entries);
  }

  private isFrugal({ width, height, onGpu }: Shape): boolean {
    const usable = this.entries.filter((entry) => !entry.outdated).length;
    return this.frugalMs > 0 && !onGpu && width * height >= FRUGAL_AREA && usable >= FRUGAL_DEPTH;
  }

  /** Resolves with whether one came in time. */
  private awaitRelease(ms: number): Promise<boolean> {
    return new Promise<boolean>((resolve) => {
      const timer = setTimeout(() => resolve(false), ms);
      this.onRelease = () => {
        clearTimeout(timer);
        resolve(true);
      };
    }).finally(() => (this.onRelease = undefined));
  }

  private spare(): Entry<Buffer>[] {
    return this.entries.filter((entry) => !entry.held).sort((a, b) => b.updates - a.updates);
  }

  private add(shape: Shape): MaybeAsync<Entry<Buffer>> {
    let entry: Entry<Buffer> | undefined;
    const onRelease = (): void => {
      if (!entry || !this.entries.includes(entry)) return;
      entry.held = false;
      this.remove(entry.outdated ? [entry] : this.spare().slice(MOST_SPARE));
      this.onRelease?.();
    };
    return after(this.allocator.create(shape, onRelease), (buffer) => {
      this.entries.push((entry = { buffer, updates: 0, held: true, outdated: false }));
      return entry;
    });
  }

  private remove(unwanted: readonly Entry<Buffer>[]): void {
    if (unwanted.length === 0) return;
    this.entries = this.entries.filter((entry) => !unwanted.includes(entry));
    for (const { buffer } of unwanted) this.allocator.destroy(buffer);
  }
}

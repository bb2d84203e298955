// One of Xwayland's surfaces. Xwayland commits as soon as an X window is mapped, while a compositor wants a role and a
// configure first. So a commit ends here, and the surface's role passes the latest one on when it may.
import { nowMs } from '../../flow/clock.ts';
import type { WlObject } from '../../wayland/objects.ts';
import type { Bridge } from './bridge.ts';
import { showImage } from './drawing.ts';

export interface Size {
  readonly width: number;
  readonly height: number;
}

export interface Picture extends Size {
  readonly buffer: WlObject;
}

export const sameSize = (a: Size | undefined, b: Size): boolean =>
  a?.width === b.width && a.height === b.height;

/** The size in logical pixels of a picture that has `density` pixels for each. A remainder is cut off. */
export const logicalSize = ({ width, height }: Size, density: number): Size => ({
  width: Math.max(Math.floor(width / density), 1),
  height: Math.max(Math.floor(height / density), 1),
});

/** How soon Xwayland may draw again after a commit that is held back. */
const HELD_FRAME_MS = 10;
const FIXED_ONE = 256;
const EVERYTHING = [0, 0, 2 ** 31 - 1, 2 ** 31 - 1];

export class Surface {
  /** Called after each commit. What it does not present stays held back. */
  onCommit: (() => void) | undefined;
  /** Called just before the surface is destroyed. */
  onGone: (() => void) | undefined;
  /** The latest picture that has not been presented. Null is a commit without one. */
  held: Picture | null | undefined;
  /** The size of the picture that the compositor has. */
  shown: Size | undefined;
  /** What the next commit applies. */
  readonly pending: { picture?: Picture | null; damage: number[][]; frames: WlObject[] } = {
    damage: [],
    frames: [],
  };
  /** What has changed since the picture that the compositor has. Nothing if a picture in between was never shown. */
  private damage: number[][] | undefined = [];
  /** Xwayland's frame callbacks: of the commits that are held back, and of those that the compositor has. */
  private readonly frames: WlObject[] = [];
  private readonly presentedFrames: WlObject[] = [];
  private timer: NodeJS.Timeout | undefined;
  private viewport: WlObject | undefined;

  constructor(
    private readonly bridge: Bridge,
    readonly object: WlObject,
  ) {}

  commit(): void {
    const { pending, held } = this;
    if (pending.picture !== undefined) {
      if (held && held.buffer !== pending.picture?.buffer) this.bridge.emit(held.buffer, 'release');
      this.held = pending.picture;
    }
    this.damage = held || !this.damage ? undefined : pending.damage;
    this.frames.push(...pending.frames);
    Object.assign(pending, { picture: undefined, damage: [], frames: [] });
    this.onCommit?.();
    if (this.frames.length > 0) this.timer ??= setTimeout(() => this.answerFrames(), HELD_FRAME_MS);
  }

  /** Commits what is held back, and with it any state that the caller has set. */
  present(density: number): void {
    const { object, held } = this;
    const { client } = this.bridge;
    if (held) {
      const isSameSize = sameSize(this.shown, held);
      const damage = (isSameSize && object.version >= 4 && this.damage) || [];
      this.damage = [];
      client.request(object, 'attach', held.buffer, 0, 0);
      for (const rect of damage) client.request(object, 'damage_buffer', ...rect);
      if (damage.length === 0) client.request(object, 'damage', ...EVERYTHING);
      if (!isSameSize && density > 1) this.scale(held, density);
    } else if (held === null) client.request(object, 'attach', null, 0, 0);
    if (held !== undefined) this.shown = held ? { width: held.width, height: held.height } : undefined;
    this.held = undefined;
    if (this.frames.length > 0) {
      this.presentedFrames.push(...this.frames.splice(0));
      client.listen(client.make(object, 'frame'), { done: () => this.answer(this.presentedFrames) });
    }
    client.request(object, 'commit');
  }

  /** Takes the compositor's picture away, so that the surface can be given its role again. */
  blank(): void {
    if (this.shown) showImage(this.bridge.client, this.object, undefined);
    this.shown = undefined;
    // The compositor asks no more of a surface that shows nothing, and Xwayland would never draw again.
    this.answer(this.presentedFrames);
  }

  dropBuffer(buffer: WlObject): void {
    if (this.held?.buffer === buffer) this.held = this.damage = undefined;
    if (this.pending.picture?.buffer === buffer) this.pending.picture = undefined;
  }

  destroy(): void {
    this.onGone?.();
    if (this.viewport) this.bridge.client.request(this.viewport, 'destroy');
    if (this.held) this.bridge.emit(this.held.buffer, 'release');
    this.frames.push(...this.presentedFrames.splice(0), ...this.pending.frames);
    this.answerFrames();
  }

  private scale(picture: Size, density: number): void {
    const { client } = this.bridge;
    this.viewport ??= client.make(client.bind('wp_viewporter') as WlObject, 'get_viewport', this.object);
    const { width, height } = logicalSize(picture, density);
    const source = [Math.min(width * density, picture.width), Math.min(height * density, picture.height)];
    client.request(this.viewport, 'set_source', 0, 0, ...source.map((side) => side * FIXED_ONE));
    client.request(this.viewport, 'set_destination', width, height);
  }

  private answerFrames(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
    this.answer(this.frames);
  }

  private answer(callbacks: WlObject[]): void {
    for (const callback of callbacks.splice(0)) this.bridge.answer(callback, Math.floor(nowMs()) >>> 0);
  }
}

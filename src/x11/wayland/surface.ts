// One of Xwayland's surfaces. Xwayland commits as soon as an X window is mapped, while a compositor wants a role and a
// configure first. So a commit ends here, and the surface's role passes the latest one on when it may.
import type { Rectangle } from 'x11';
import { nowMs } from '../../flow/clock.ts';
import type { WlObject } from '../../wayland/objects.ts';
import { logicalRect } from '../x/regions.ts';
import type { Bridge } from './bridge.ts';
import { makeBuffer, setInputRegion, showImage, type Image } from './drawing.ts';

export interface Size {
  readonly width: number;
  readonly height: number;
}

export interface Picture extends Size {
  readonly buffer: WlObject;
}

/** Xwayland stretches the `source` part of the picture over the `screen`. Both are in X's pixels. */
export interface Mode {
  readonly source: Size;
  readonly screen: Size;
}

/** Makes the picture that is shown in place of Xwayland's. */
export type Cutter = (size: Size, damage: Rectangle[]) => Promise<Image | undefined>;

export const sameSize = (a: Size | undefined, b: Size): boolean =>
  a?.width === b.width && a.height === b.height;

/** The density of a window with a mode is a fraction, and dividing by it may fall just short of a whole number. */
const ROUNDING = 1e-6;

/** The size in logical pixels of a picture that has `density` pixels for each. A remainder is cut off. */
export const logicalSize = ({ width, height }: Size, density: number): Size => ({
  width: Math.max(Math.floor(width / density + ROUNDING), 1),
  height: Math.max(Math.floor(height / density + ROUNDING), 1),
});

/** How soon Xwayland may draw again after a commit that is held back. */
const HELD_FRAME_MS = 10;
const FIXED_ONE = 256;
const EVERYTHING = [0, 0, 2 ** 31 - 1, 2 ** 31 - 1];

const bufferOf = (picture: Surface['held']): WlObject | undefined =>
  picture && 'buffer' in picture ? picture.buffer : undefined;

export class Surface {
  /** Called after each commit. What it does not present stays held back. */
  onCommit: (() => void) | undefined;
  /** Called just before the surface is destroyed. */
  onGone: (() => void) | undefined;
  onMode: (() => void) | undefined;
  mode: Mode | undefined;
  /** The latest picture that has not been presented. Null is a commit without one. */
  held: Picture | Image | null | undefined;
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
  /** What the viewport has been told. */
  private view = '';
  /** At which the compositor has been told the present input region. */
  private inputDensity: number | undefined;
  private input: readonly Rectangle[] | undefined;
  private hasInput = false;
  private cutter: Cutter | undefined;
  /** The commits that the cutter has still to see. */
  private uncut: { size: Size; damage: number[][] } | undefined;
  private isCutting = false;

  constructor(
    private readonly bridge: Bridge,
    readonly object: WlObject,
  ) {}

  get isShaped(): boolean {
    return !!this.cutter || !!this.input;
  }

  /** Both apply from the next picture on. `input` is in X's pixels. */
  setShape(cutter: Cutter | undefined, input: readonly Rectangle[] | undefined): void {
    if (cutter && !this.cutter && this.held) this.hold(undefined, []);
    this.cutter = cutter;
    if (JSON.stringify(input) !== JSON.stringify(this.input)) this.inputDensity = undefined;
    this.input = input;
  }

  setMode(mode: Mode | undefined): void {
    if (JSON.stringify(mode) === JSON.stringify(this.mode)) return;
    this.mode = mode;
    this.onMode?.();
  }

  /** The logical size at which a picture is shown. */
  sizeOf(picture: Size, density: number): Size {
    return logicalSize(this.mode?.screen ?? picture, density);
  }

  commit(): void {
    const { picture, damage, frames } = this.pending;
    Object.assign(this.pending, { picture: undefined, damage: [], frames: [] });
    this.frames.push(...frames);
    if (picture && this.cutter) {
      this.bridge.emit(picture.buffer, 'release');
      this.uncut = { size: picture, damage: [...(this.uncut?.damage ?? []), ...damage] };
      if (!this.isCutting) void this.cut();
      return;
    }
    if (picture !== undefined) this.hold(picture, damage);
    this.offer();
  }

  /** Commits what is held back, and with it any state that the caller has set. */
  present(density: number): void {
    const { object, held } = this;
    const { client } = this.bridge;
    // KWin keeps a texture, with or without alpha, until the buffer's size changes. So ours have a row more.
    const own = held && 'pixels' in held ? makeBuffer(client, held, 1) : undefined;
    if (held) {
      const isSameSize = sameSize(this.shown, held);
      const damage = (isSameSize && object.version >= 4 && this.damage) || [];
      this.damage = [];
      client.request(object, 'attach', own ?? (held as Picture).buffer, 0, 0);
      for (const rect of damage) client.request(object, 'damage_buffer', ...rect);
      if (damage.length === 0) client.request(object, 'damage', ...EVERYTHING);
    } else if (held === null) client.request(object, 'attach', null, 0, 0);
    if (held !== undefined) this.shown = held ? { width: held.width, height: held.height } : undefined;
    this.held = undefined;
    if (this.shown) this.scale(this.shown, density, !!own);
    this.limitInput(density);
    if (this.frames.length > 0) {
      this.presentedFrames.push(...this.frames.splice(0));
      client.listen(client.make(object, 'frame'), { done: () => this.answer(this.presentedFrames) });
    }
    client.request(object, 'commit');
    if (own) client.request(own, 'destroy');
  }

  /** Takes the compositor's picture away, so that the surface can be given its role again. */
  blank(): void {
    if (this.shown) showImage(this.bridge.client, this.object, undefined);
    this.shown = undefined;
    // The compositor asks no more of a surface that shows nothing, and Xwayland would never draw again.
    this.answer(this.presentedFrames);
  }

  dropBuffer(buffer: WlObject): void {
    if (bufferOf(this.held) === buffer) this.held = this.damage = undefined;
    if (this.pending.picture?.buffer === buffer) this.pending.picture = undefined;
  }

  destroy(): void {
    this.onGone?.();
    if (this.viewport) this.bridge.client.request(this.viewport, 'destroy');
    this.cutter = undefined;
    this.hold(undefined, []);
    this.frames.push(...this.presentedFrames.splice(0), ...this.pending.frames);
    this.answerFrames();
  }

  private hold(picture: Surface['held'], damage: number[][]): void {
    const before = bufferOf(this.held);
    if (before && before !== bufferOf(picture)) this.bridge.emit(before, 'release');
    this.damage = this.held || !this.damage ? undefined : damage;
    this.held = picture;
  }

  private offer(): void {
    this.onCommit?.();
    if (this.frames.length > 0) this.timer ??= setTimeout(() => this.answerFrames(), HELD_FRAME_MS);
  }

  private async cut(): Promise<void> {
    this.isCutting = true;
    for (let next; (next = this.uncut); this.offer()) {
      this.uncut = undefined;
      const damage = next.damage.map(([x, y, width, height]) => ({ x, y, width, height }));
      const image = await this.cutter?.(next.size, damage);
      if (image && this.cutter) this.hold(image, next.damage);
      else this.damage = undefined;
    }
    this.isCutting = false;
  }

  private scale(picture: Size, density: number, hasMargin: boolean): void {
    const { client } = this.bridge;
    const isPlain = density === 1 && !this.mode && !hasMargin;
    if (!this.viewport && (isPlain || !client.bind('wp_viewporter'))) return;
    const { width, height } = this.sizeOf(picture, density);
    const part = this.mode?.source ?? { width: width * density, height: height * density };
    const source = [Math.min(part.width, picture.width), Math.min(part.height, picture.height)];
    const view = [...source, width, height].join();
    if (view === this.view) return;
    this.view = view;
    this.viewport ??= client.make(client.bind('wp_viewporter') as WlObject, 'get_viewport', this.object);
    client.request(this.viewport, 'set_source', 0, 0, ...source.map((side) => Math.floor(side) * FIXED_ONE));
    client.request(this.viewport, 'set_destination', width, height);
  }

  private limitInput(density: number): void {
    if (density === this.inputDensity || !(this.input || this.hasInput)) return;
    this.inputDensity = density;
    this.hasInput = !!this.input;
    const rects = this.input?.map((rect) => logicalRect(rect, density));
    setInputRegion(this.bridge.client, this.object, rects);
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

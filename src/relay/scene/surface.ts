// The one model of a surface: its role, its place in the tree of subsurfaces, and what is pending and
// committed. scene.ts keeps it up to date, and the floors above read it.
import type { Message } from '../../peer/message.ts';
import type { PixelBuffer } from '../../picture/buffers/pixel-buffer.ts';
import type { Geometry, Size } from '../../picture/formats.ts';
import type { WlObject } from '../../wayland/objects.ts';
import { Configure } from './configure.ts';

export interface Subsurface {
  readonly object: WlObject;
  readonly parent: Surface;
  /** Its own mode, whatever its parent's. */
  synchronized: boolean;
}

export interface Attachment {
  readonly object: WlObject | undefined;
  /** Held from the attach on, so that destroying the buffer before the commit does no harm. */
  readonly buffer: PixelBuffer | undefined;
  readonly x: number;
  readonly y: number;
}

interface State {
  attachment: Attachment | undefined;
  /** The latest of each request in `SETTINGS`, by its full name. */
  readonly settings: Map<string, Message>;
}

export class Surface {
  /** The object that last gave it a role. A cursor's is the pointer or tool. */
  role: WlObject | undefined;
  subsurface: Subsurface | undefined;
  /** Itself and its subsurfaces, from the bottom up. */
  readonly stack: Surface[] = [this];
  /** In the display half: that of the picture that it last attached. */
  attachedSize: Size | undefined;

  // Only the app half follows the rest, except for `settingHooks`.
  readonly configure = new Configure();
  readonly pending: State = { attachment: undefined, settings: new Map() };
  /** Its attachment is here only from the commit until `takeAttachment`. */
  readonly committed: State = { attachment: undefined, settings: new Map() };
  hasCommitted = false;
  hasContent = false;
  /** The size and format of its content, unless that is a buffer that the compositor made. */
  geometry: Geometry | undefined;
  /** The app has destroyed it while a commit waited for a fence, so the rest of its commits are dropped. */
  abandoned = false;

  constructor(readonly object: WlObject) {
    object.onDestroy(() => {
      this.attach(undefined);
      this.takeAttachment()?.buffer?.release();
    });
  }

  /** With a buffer, such a surface is mapped. */
  get hasRole(): boolean {
    return this.role?.destroyed === false;
  }

  get isCursor(): boolean {
    return this.role?.type.name === 'wl_pointer' || this.role?.type.name === 'zwp_tablet_tool_v2';
  }

  get parent(): Surface | undefined {
    return this.subsurface?.parent;
  }

  /** How many surfaces are above it in the tree. */
  get depth(): number {
    let depth = 0;
    for (let above = this.parent; above; above = above.parent) depth++;
    return depth;
  }

  /** The surface whose commit shows this one's: itself, or the parent of the topmost synchronized link. */
  get shownBy(): Surface {
    let top: Surface | undefined;
    for (let link = this.subsurface; link; link = link.parent.subsurface)
      if (link.synchronized) top = link.parent;
    return top ?? this;
  }

  /** Its commits wait for one of its parent's, by its own mode or by an ancestor's. */
  get isSynchronized(): boolean {
    return this.shownBy !== this;
  }

  /** What `geometry` will be after the next commit. */
  get nextGeometry(): Geometry | undefined {
    const { attachment } = this.pending;
    return attachment ? attachment.buffer?.geometry : this.geometry;
  }

  /** The links from here up to the main surface, its own first. */
  ancestry(): Subsurface[] {
    const chain: Subsurface[] = [];
    for (let link = this.subsurface; link; link = link.parent.subsurface) chain.push(link);
    return chain;
  }

  isBelow(other: Surface): boolean {
    for (let above = this.parent; above; above = above.parent) if (above === other) return true;
    return false;
  }

  /** For as long as `object` lives. A loop is left for the compositor to refuse, so the tree never has one. */
  join(parent: Surface, object: WlObject): void {
    this.role = object;
    this.leave();
    if (parent === this || parent.isBelow(this)) return;
    this.subsurface = { object, parent, synchronized: true };
    parent.stack.push(this);
    object.onDestroy(() => this.subsurface?.object === object && this.leave());
  }

  place(sibling: Surface, above: boolean): void {
    const stack = this.parent?.stack;
    if (!stack?.includes(sibling) || sibling === this) return;
    stack.splice(stack.indexOf(this), 1);
    stack.splice(stack.indexOf(sibling) + Number(above), 0, this);
  }

  attach(attachment: Attachment | undefined): void {
    attachment?.buffer?.retain();
    this.pending.attachment?.buffer?.release();
    this.pending.attachment = attachment;
  }

  /** The request with which the app last set this, whether or not it has committed since. */
  setting(name: string): Message | undefined {
    return this.pending.settings.get(name) ?? this.committed.settings.get(name);
  }

  commit(): void {
    const { pending, committed } = this;
    this.geometry = this.nextGeometry;
    if (pending.attachment) this.hasContent = pending.attachment.object !== undefined;
    committed.attachment = pending.attachment;
    pending.attachment = undefined;
    if (this.abandoned) return;
    this.hasCommitted = true;
    this.configure.commit(this.hasContent);
    if (pending.settings.size === 0) return;
    for (const [name, request] of pending.settings) committed.settings.set(name, request);
    pending.settings.clear();
  }

  /** What the last commit attached, if anything. The caller must release its buffer. */
  takeAttachment(): Attachment | undefined {
    const { attachment } = this.committed;
    this.committed.attachment = undefined;
    return attachment;
  }

  private leave(): void {
    const stack = this.parent?.stack;
    stack?.splice(stack.indexOf(this), 1);
    this.subsurface = undefined;
  }
}

const surfaces = new WeakMap<WlObject, Surface>();

/** The surface that the object is, or extends. Ask this only about an object that must have one. */
export function surfaceOf(object: WlObject): Surface {
  let surface = surfaces.get(object);
  if (!surface) surfaces.set(object, (surface = new Surface(object)));
  return surface;
}

/** The same for any object. */
export const findSurface = (object: WlObject | undefined): Surface | undefined =>
  object && (object.type.name === 'wl_surface' ? surfaceOf(object) : surfaces.get(object));

/** An object made from a surface, or from one of its extensions, extends that surface. */
export function noteExtensions(request: Message): void {
  const { newArgs, objectArgs } = request.signature;
  for (const made of newArgs) {
    if (request.object(made).type.name === 'wl_callback') continue;
    let surface = findSurface(request.target);
    for (const index of objectArgs) surface ??= findSurface(request.optionalObject(index));
    if (surface) surfaces.set(request.object(made), surface);
  }
}

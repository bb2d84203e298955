// A compositor may keep the buffer of every commit of a synchronized subsurface until the parent commits,
// though only the last is ever seen. So after a few, the display half only decodes such pictures, and
// attaches the latest just before that could matter.
import { after, mapLimited, type MaybeAsync } from '../../flow/maybe-async.ts';
import type { Message } from '../../peer/message.ts';
import type { WlObject } from '../../wayland/objects.ts';
import { surfaceOf, type Surface } from '../scene/surface.ts';

const MOST_CACHED = 2;

/** These neither apply a cached commit, nor set anything that would do harm in the commit that we add. */
const HARMLESS =
  /^(wl_region\.|wl_compositor\.create_region|wl_display\.sync|xdg_wm_base\.pong|wp_presentation\.feedback|wl_subsurface\.set_position|wl_surface\.(damage|set_opaque_region|set_input_region))/;
/** Nor do these, if they say the same as last time. */
const MAPPING = /^(wl_surface\.set_buffer_|wp_viewport\.set_)/;

export class CachedCommits {
  /** How many pictures each surface has had since its commits were last applied. */
  private readonly counts = new Map<Surface, number>();
  private readonly owed = new Map<Surface, () => MaybeAsync<void>>();
  private readonly mappings = new WeakMap<WlObject, Record<string, string>>();

  /** Call this for each picture. Returns whether it had better not be attached. */
  hasEnough(surface: Surface): boolean {
    this.owed.delete(surface);
    if (!surface.isSynchronized) return false;
    const count = (this.counts.get(surface) ?? 0) + 1;
    this.counts.set(surface, count);
    return count > MOST_CACHED;
  }

  /** `commit` attaches the picture that was left out, and commits it. */
  owe(surface: Surface, commit: () => MaybeAsync<void>): void {
    this.owed.set(surface, commit);
  }

  forget(surface: Surface): void {
    this.counts.delete(surface);
    this.owed.delete(surface);
  }

  /** Call this before each request goes to the compositor. */
  before(request: Message): MaybeAsync<void> {
    if (this.counts.size === 0) return;
    const { target, signature } = request;
    let due = [...this.owed.keys()];
    if (signature.fullName === 'wl_surface.commit') {
      const committed = surfaceOf(target);
      due = due.filter((surface) => surface.isBelow(committed));
      if (!committed.isSynchronized)
        for (const surface of this.counts.keys())
          if (surface === committed || surface.isBelow(committed)) this.counts.delete(surface);
    } else if (HARMLESS.test(signature.fullName) || this.isRepeated(request)) {
      return;
    }
    // A child's commit must come before its parent's.
    due.sort((a, b) => b.depth - a.depth);
    const commits = due.map((surface) => this.owed.get(surface));
    for (const surface of due) this.owed.delete(surface);
    return after(
      mapLimited(commits, 1, (commit) => commit?.()),
      () => undefined,
    );
  }

  private isRepeated({ target, signature, args }: Message): boolean {
    if (!MAPPING.test(signature.fullName)) return false;
    const last = this.mappings.get(target);
    this.mappings.set(target, { ...last, [signature.name]: args.join() });
    return last?.[signature.name] === args.join();
  }
}

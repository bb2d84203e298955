// What a request touches, which decides whether it may overtake the requests that are held.
import type { Message } from '../../../peer/message.ts';
import { WlObject } from '../../../wayland/objects.ts';
import { findSurface } from '../../scene/surface.ts';

/** The lane of every request that may have events or effects of its own. */
const GENERAL = Symbol('general');
/** A sync follows all of those, and holds up only the next sync. */
export const SYNC: unique symbol = Symbol('sync');

export interface Footprint {
  /** Requests that share a lane keep their order. */
  lanes: (WlObject | typeof GENERAL | typeof SYNC)[];
  /** The objects that it relies on. */
  uses: WlObject[];
  /** The objects that it makes, alters or destroys. It keeps its order with whatever uses them. */
  changes: WlObject[];
}

const oneOf = (...patterns: string[]): RegExp => new RegExp(`^(${patterns.join('|')})$`);

/** These only build up what a commit applies, or the things that go into it, so a sync need not follow them. */
const DRAWING = oneOf(
  'wl_surface\\.(?!destroy).*',
  'wl_subsurface\\.(?!destroy).*',
  'wl_(compositor|region|buffer|shm_pool)\\..*',
  'wl_shm\\.create_pool',
  'zwp_linux_(dmabuf_v1\\.create_params|buffer_params_v1\\..*)',
  'zwp_linux_surface_synchronization_v1\\..*',
  'wp_linux_drm_syncobj_(manager_v1\\.import_timeline|(surface|timeline)_v1\\..*)',
  'wp_(viewport|(fifo|commit_timer|content_type|tearing_control)_v1)\\..*',
  'wp_(alpha_modifier|color_management|color_representation)_surface_v1\\..*',
  'wp_presentation\\.feedback',
  'xdg_surface\\.(ack_configure|set_window_geometry)',
  'xdg_toplevel\\.set_(min|max)_size',
  'zwlr_layer_surface_v1\\.(set_.*|ack_configure)',
);
/** No commit has a bearing on these. */
const IMMEDIATE = oneOf('xdg_toplevel\\.(set_title|set_app_id|move|resize|show_window_menu)');
/** These need no more of the window that they name than that it is mapped. */
const ADOPTING = oneOf('xdg_surface\\.get_popup', 'xdg_toplevel\\.set_parent');
/** The parent's commit applies these. */
const PLACING = oneOf('wl_subsurface\\.(set_position|place_above|place_below)');
/** These alter what a surface and all below it are synchronized with. */
const REGROUPING = oneOf(
  'wl_subcompositor\\.get_subsurface',
  'wl_subsurface\\.(set_sync|set_desync|destroy)',
);

/** The target, and the objects that existed before among the arguments. */
export const namedBy = ({ target, signature, args }: Message): WlObject[] => [
  target,
  ...signature.objectArgs.map((index) => args[index]).filter((arg) => arg instanceof WlObject),
];

export function footprintOf(request: Message): Footprint {
  const { target, signature } = request;
  const name = signature.fullName;
  // An app that is late with this is taken for hung.
  if (name === 'xdg_wm_base.pong') return { lanes: [], uses: [target], changes: [] };
  if (name === 'wl_display.sync') return { lanes: [SYNC], uses: [], changes: [] };

  const named = namedBy(request);
  const surfaces = named.flatMap((object) => findSurface(object) ?? []);
  const parents = surfaces.flatMap((surface) => surface.ancestry().map(({ parent }) => parent));
  const changes = signature.newArgs.map((index) => request.object(index));
  // Making an object leaves its factory as it was.
  if (signature.destructor || (changes.length === 0 && !findSurface(target))) changes.push(target);

  let affected = surfaces;
  if (IMMEDIATE.test(name)) affected = [];
  else if (ADOPTING.test(name))
    affected = surfaces.filter(({ hasContent }, index) => index === 0 || !hasContent);
  else if (PLACING.test(name)) affected = parents.slice(0, 1);
  else if (REGROUPING.test(name)) {
    affected = [...surfaces, ...parents.slice(0, 1)];
    changes.push(surfaces[0].object);
  }
  // Surfaces that are synchronized with each other share the lane of the topmost.
  const lanes: Footprint['lanes'] = affected.map(({ shownBy }) => shownBy.object);
  // Another surface's commit would release the buffer before the held one has read it.
  lanes.push(...named.filter((object) => object.type.name === 'wl_buffer'));
  if (!DRAWING.test(name)) lanes.push(GENERAL);
  return { lanes, uses: [...named, ...[...surfaces, ...parents].map(({ object }) => object)], changes };
}

/** The footprints of several requests together. */
export class Claims {
  private readonly lanes = new Set<Footprint['lanes'][number]>();
  private readonly used = new Set<WlObject>();
  private readonly changed = new Set<WlObject>();

  add({ lanes, uses, changes }: Footprint): void {
    for (const lane of lanes) this.lanes.add(lane);
    if (lanes.includes(GENERAL)) this.lanes.add(SYNC);
    for (const object of uses) this.used.add(object);
    for (const object of changes) this.changed.add(object);
  }

  blocks({ lanes, uses, changes }: Footprint): boolean {
    return (
      lanes.some((lane) => this.lanes.has(lane)) ||
      uses.some((object) => this.changed.has(object)) ||
      changes.some((object) => this.used.has(object))
    );
  }
}

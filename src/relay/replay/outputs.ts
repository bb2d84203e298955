// A new desktop's outputs are new globals. The old ones go only once the app has had time to bind those,
// since toolkits take badly to having no monitor at all.
//
// An app that has been told a preferred scale no longer looks at outputs. Where the compositor tells it none, it is
// told the scale of the outputs that its surface is on.
import type { Message } from '../../peer/message.ts';
import type { WlObject } from '../../wayland/objects.ts';
import type { Connection } from '../core/connection.ts';
import type { Hooks } from '../core/hooks.ts';
import { registryOf } from '../registry/app-registry.ts';

const PREFERRED_SCALE_SINCE = 6;
const FRACTIONS = 120;

interface Placed {
  readonly outputs: Set<WlObject>;
  fractional?: WlObject;
  /** What the app was last told, by the surface and by its fractional scale. */
  told: { whole: number; fraction: number };
  /** The present compositor has told it a whole scale. */
  isTold: boolean;
}

export class Outputs {
  private readonly surfaces = new Map<WlObject, Placed>();
  /** Of the outputs that the app has bound. */
  private readonly scales = new Map<WlObject, number>();
  private isSettled = true;

  constructor(private readonly connection: Connection) {}

  hooks(): Hooks {
    const { scales } = this;
    const move = (event: Message, how: 'add' | 'delete'): void => {
      const output = event.optionalObject(0);
      if (output) this.placed(event.target).outputs[how](output);
      this.tellSoon(event.target);
    };
    return {
      requests: {
        'wl_compositor.create_surface': (request) => void this.placed(request.object(0)),
        'wp_fractional_scale_manager_v1.get_fractional_scale': (request) => {
          const placed = this.placed(request.object(1));
          placed.fractional = request.object(0);
          placed.told.fraction = 0;
          this.tellSoon(request.object(1));
        },
      },
      events: {
        'wl_surface.enter': (event) => move(event, 'add'),
        'wl_surface.leave': (event) => move(event, 'delete'),
        'wl_surface.preferred_buffer_scale': (event) => {
          const placed = this.placed(event.target);
          [placed.told.whole, placed.isTold] = [event.number(0), true];
        },
        'wl_output.scale': (event) => {
          const output = event.target;
          if (!scales.has(output)) output.onDestroy(() => scales.delete(output));
          scales.set(output, event.number(0));
        },
        'wl_output.done': () => this.surfaces.forEach((_, surface) => this.tellSoon(surface)),
      },
    };
  }

  detach(): void {
    this.isSettled = false;
    for (const placed of this.surfaces.values()) [placed.isTold, placed.told.fraction] = [false, 0];
  }

  removeOld(): void {
    this.isSettled = true;
    for (const [surface, { outputs }] of this.surfaces) {
      this.tell(surface);
      for (const output of outputs) if (output.linkId === 0) this.connection.inject(surface, 'leave', output);
    }
    registryOf(this.connection)?.removeOldOutputs();
  }

  private placed(surface: WlObject): Placed {
    let placed = this.surfaces.get(surface);
    if (!placed) {
      placed = { outputs: new Set(), told: { whole: 1, fraction: 0 }, isTold: false };
      this.surfaces.set(surface, placed);
      surface.onDestroy(() => this.surfaces.delete(surface));
    }
    return placed;
  }

  /** After the message at hand has gone its way. */
  private tellSoon(surface: WlObject): void {
    queueMicrotask(() => this.connection.closed || this.tell(surface));
  }

  private tell(surface: WlObject): void {
    const { connection } = this;
    const placed = this.surfaces.get(surface);
    if (!placed || surface.linkId === 0) return;
    const { outputs, fractional, told, isTold } = placed;
    const present = (some: Iterable<WlObject>): WlObject[] => [...some].filter(({ linkId }) => linkId !== 0);
    const entered = present(outputs);
    const scales = (entered.length > 0 ? entered : present(this.scales.keys())).map(
      (output) => this.scales.get(output) ?? 1,
    );
    if (scales.length === 0 && !this.isSettled) return;
    const scale = isTold ? told.whole : Math.max(1, ...scales);
    // A compositor that can tell a scale need not tell 1.
    const isOurs = surface.linkVersion < PREFERRED_SCALE_SINCE || (this.isSettled && scale === 1);
    if (surface.version >= PREFERRED_SCALE_SINCE && isOurs && told.whole !== scale)
      connection.emit(surface, 'preferred_buffer_scale', (told.whole = scale));
    if (fractional && !fractional.destroyed && fractional.linkId === 0 && told.fraction !== scale)
      connection.emit(fractional, 'preferred_scale', FRACTIONS * (told.fraction = scale));
  }
}

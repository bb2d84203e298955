// A new desktop's outputs are new globals. The old ones go only once the app has had time to bind those,
// since toolkits take badly to having no monitor at all.
import type { WlObject } from '../../wayland/objects.ts';
import type { Connection } from '../core/connection.ts';
import type { Hooks } from '../core/hooks.ts';
import { registryOf } from '../registry/app-registry.ts';

export class Outputs {
  /** By surface. */
  private readonly entered = new Map<WlObject, Set<WlObject>>();

  constructor(private readonly connection: Connection) {}

  hooks(): Hooks {
    const { entered } = this;
    return {
      events: {
        'wl_surface.enter'(event) {
          const [surface, output] = [event.target, event.optionalObject(0)];
          if (!entered.has(surface)) {
            entered.set(surface, new Set());
            surface.onDestroy(() => entered.delete(surface));
          }
          if (output) entered.get(surface)?.add(output);
        },
        'wl_surface.leave': (event) => void entered.get(event.target)?.delete(event.object(0)),
      },
    };
  }

  removeOld(): void {
    for (const [surface, outputs] of this.entered)
      for (const output of outputs) if (output.linkId === 0) this.connection.inject(surface, 'leave', output);
    registryOf(this.connection)?.removeOldOutputs();
  }
}

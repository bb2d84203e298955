// While a link that is waited for is dead, the display half veils the windows. The app half has no part in it.
import type { Handler } from '../../core/handler.ts';
import { watchForDeath } from '../../core/link-silence.ts';
import { settingHooks } from '../../scene/scene.ts';
import { surfaceOf, type Surface } from '../../scene/surface.ts';
import { Dragging } from './dragging.ts';
import { Veil } from './veil.ts';

export const deadLink: Handler = {
  display(connection) {
    if (!connection.half.veilsWindows) return [];
    const veils = new Map<Surface, Veil>();
    const dragging = new Dragging(connection, veils);
    const onChange = (isDead: boolean): void => {
      dragging.letGo();
      for (const veil of veils.values()) {
        if (isDead) void veil.show();
        else veil.hide();
      }
    };
    const watch = watchForDeath(connection, () => veils.size > 0, onChange);
    return [
      settingHooks,
      dragging.hooks,
      {
        requests: {
          'xdg_surface.get_toplevel'(request) {
            const [toplevel, window] = [request.object(0), surfaceOf(request.target)];
            const veil = new Veil(connection, toplevel, window);
            veils.set(window, veil);
            toplevel.onDestroy(() => {
              if (veils.get(window) === veil) veils.delete(window);
              veil.destroy();
            });
            watch();
          },
          'wl_subcompositor.get_subsurface'(request) {
            const veil = veils.get(surfaceOf(request.object(2)));
            if (veil) veil.isCovered = true;
          },
          'wl_surface.commit': ({ target }) => veils.get(surfaceOf(target))?.follow(),
        },
      },
    ];
  },
};

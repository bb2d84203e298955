// What the app half must know to commit a surface by itself, which it does to repaint a patch of video.
import { nowMs } from '../../link/clock.ts';
import type { WlObject } from '../../wayland/objects.ts';
import type { Connection } from '../connection.ts';
import { each, type Handler, type Hook } from '../handler.ts';

/** An app that has acknowledged a new size is drawing it, and its old picture would be an error. Most commit within this. */
const CONFIGURE_MS = 250;

const surfaceOfRole = new WeakMap<WlObject, WlObject>();
const subsurfaces = new WeakMap<WlObject, { object: WlObject; parent: WlObject; synchronized: boolean }>();
const configuredAt = new WeakMap<WlObject, number>();

export const isBeingConfigured = (surface: WlObject): boolean =>
  nowMs() - (configuredAt.get(surface) ?? -Infinity) < CONFIGURE_MS;

/** A synchronized subsurface would wait for a commit of its parent's, which may never come. */
export function commitAlone(connection: Connection, surface: WlObject): void {
  const chain = new Set<NonNullable<ReturnType<typeof subsurfaces.get>>>();
  for (
    let entry = subsurfaces.get(surface);
    entry && !entry.object.destroyed && !chain.has(entry);
    entry = subsurfaces.get(entry.parent)
  )
    chain.add(entry);
  const waiting = [...chain].filter(({ synchronized }) => synchronized).reverse();
  for (const { object } of waiting) connection.send(object, 'set_desync');
  connection.send(surface, 'commit');
  for (const { object } of waiting) connection.send(object, 'set_sync');
}

const noteRole: Hook = (request) => void surfaceOfRole.set(request.object(0), request.object(1));

export const repaint: Handler = {
  app: () => ({
    requests: {
      'wl_subcompositor.get_subsurface'(request) {
        surfaceOfRole.set(request.object(0), request.object(1));
        subsurfaces.set(request.object(1), {
          object: request.object(0),
          parent: request.object(2),
          synchronized: true,
        });
      },
      ...each<Hook>(['wl_subsurface.set_sync', 'wl_subsurface.set_desync'], ({ target, signature }) => {
        const entry = subsurfaces.get(surfaceOfRole.get(target) as WlObject);
        if (entry) entry.synchronized = signature.name === 'set_sync';
      }),
      ...each(['xdg_wm_base.get_xdg_surface', 'zwlr_layer_shell_v1.get_layer_surface'], noteRole),
      ...each<Hook>(
        [
          'xdg_surface.ack_configure',
          'xdg_surface.set_window_geometry',
          'zwlr_layer_surface_v1.ack_configure',
        ],
        ({ target }) => {
          configuredAt.set(surfaceOfRole.get(target) ?? target, nowMs());
        },
      ),
      'wl_surface.commit': ({ target }) => void configuredAt.delete(target),
    },
  }),
};

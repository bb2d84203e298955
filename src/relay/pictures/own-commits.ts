// What the app half must know to commit a surface by itself, which it does to repaint a video region.
import { nowMs } from '../../flow/clock.ts';
import { each, type Hook } from '../../peer/hooks.ts';
import type { WlObject } from '../../wayland/objects.ts';
import type { Connection } from '../core/connection.ts';
import type { Handler } from '../core/handler.ts';
import { ancestry, surfaceOf } from '../scene/roles.ts';

/**
 * A configure that keeps the size is safe to commit for the app, which may never do so itself. Most do
 * within this.
 */
const CONFIGURE_MS = 250;

const [MAXIMIZED, FULLSCREEN] = [1, 2];

const unsettledUntil = new WeakMap<WlObject, number>();
/** The last size and states that the compositor gave a surface, and whether the app has yet to draw those. */
const configures = new WeakMap<WlObject, { last: string; changed: boolean }>();

/** Its old picture could now be an error: the app has agreed to a new size, or has destroyed the surface's role. */
export const isBeingConfigured = (surface: WlObject): boolean => nowMs() < (unsettledUntil.get(surface) ?? 0);

/** A synchronized subsurface would wait for a commit of its parent's, which may never come. */
export function commitAlone(connection: Connection, surface: WlObject): void {
  const waiting = ancestry(surface)
    .filter(({ synchronized }) => synchronized)
    .reverse();
  for (const { object } of waiting) connection.send(object, 'set_desync');
  connection.send(surface, 'commit');
  for (const { object } of waiting) connection.send(object, 'set_sync');
}

function unsettle(surface: WlObject, ms: number): void {
  unsettledUntil.set(surface, Math.max(unsettledUntil.get(surface) ?? 0, nowMs() + ms));
}

const noteConfigure: Hook = ({ target, args }) => {
  const [a, b, c] = args;
  const states =
    c instanceof Buffer ? [...c].filter((state) => state === MAXIMIZED || state === FULLSCREEN) : undefined;
  const shape = String(states ? [a, b, states] : [b, c]);
  const before = configures.get(surfaceOf(target));
  configures.set(surfaceOf(target), { last: shape, changed: before?.changed || shape !== before?.last });
};

const SIZED_ROLES = ['zwlr_layer_surface_v1', 'ext_session_lock_surface_v1'];

export const ownCommits: Handler = {
  app: () => ({
    requests: {
      ...each<Hook>(
        ['xdg_surface', ...SIZED_ROLES].map((name) => `${name}.ack_configure`),
        ({ target }) => {
          const configure = configures.get(surfaceOf(target));
          unsettle(surfaceOf(target), configure?.changed ? Infinity : CONFIGURE_MS);
          if (configure) configure.changed = false;
        },
      ),
      ...each<Hook>(
        [
          'xdg_surface.set_window_geometry',
          ...['xdg_toplevel', 'xdg_popup', ...SIZED_ROLES].map((name) => `${name}.destroy`),
        ],
        ({ target, signature }) =>
          unsettle(surfaceOf(target), signature.destructor ? Infinity : CONFIGURE_MS),
      ),
      'wl_surface.commit': ({ target }) => void unsettledUntil.delete(target),
    },
    events: each(
      ['xdg_toplevel', ...SIZED_ROLES].map((name) => `${name}.configure`),
      noteConfigure,
    ),
  }),
};

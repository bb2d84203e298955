// What the app half must know to commit a surface by itself, which it does to repaint a video region.
import { nowMs } from '../../flow/clock.ts';
import type { WlObject } from '../../wayland/objects.ts';
import type { Connection } from '../connection.ts';
import type { Handler } from '../handler.ts';
import { each, type Hook } from '../hooks.ts';

/**
 * A configure that keeps the size is safe to commit for the app, which may never do so itself. Most do
 * within this.
 */
const CONFIGURE_MS = 250;

const [MAXIMIZED, FULLSCREEN] = [1, 2];

const surfaceOfRole = new WeakMap<WlObject, WlObject>();
const subsurfaces = new WeakMap<WlObject, { object: WlObject; parent: WlObject; synchronized: boolean }>();
const unsettledUntil = new WeakMap<WlObject, number>();
/** The last size and states that the compositor gave a surface, and whether the app has yet to draw those. */
const configures = new WeakMap<WlObject, { last: string; changed: boolean }>();

/** Its old picture could now be an error: the app has agreed to a new size, or has destroyed the surface's role. */
export const isBeingConfigured = (surface: WlObject): boolean => nowMs() < (unsettledUntil.get(surface) ?? 0);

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

const surfaceOf = (role: WlObject): WlObject => surfaceOfRole.get(role) ?? role;
const noteRole: Hook = (request) => void surfaceOfRole.set(request.object(0), request.object(1));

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
      'wl_subcompositor.get_subsurface'(request) {
        surfaceOfRole.set(request.object(0), request.object(1));
        subsurfaces.set(request.object(1), {
          object: request.object(0),
          parent: request.object(2),
          synchronized: true,
        });
      },
      ...each<Hook>(['wl_subsurface.set_sync', 'wl_subsurface.set_desync'], ({ target, signature }) => {
        const entry = subsurfaces.get(surfaceOf(target));
        if (entry) entry.synchronized = signature.name === 'set_sync';
      }),
      ...each(
        [
          'xdg_wm_base.get_xdg_surface',
          'zwlr_layer_shell_v1.get_layer_surface',
          'ext_session_lock_v1.get_lock_surface',
        ],
        noteRole,
      ),
      ...each<Hook>(
        ['xdg_surface.get_toplevel', 'xdg_surface.get_popup'],
        (request) => void surfaceOfRole.set(request.object(0), surfaceOf(request.target)),
      ),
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

// Answers for a compositor that has gone, or that cannot be asked: an app must never wait for an event that
// will not come.
import { HANDLED, each, type Hook } from '../../peer/hooks.ts';
import type { Message } from '../../peer/message.ts';
import type { WlObject } from '../../wayland/objects.ts';
import type { Connection } from '../core/connection.ts';
import type { Hooks } from '../core/hooks.ts';
import type { Journal } from './journal.ts';
import { ENDED, SAID_ONCE } from './table.ts';

export class Endings {
  /**
   * Until it has a window, an app is finding out about the desktop, and would take an answer from nobody as the
   * truth. Its syncs therefore wait for the next compositor.
   */
  hasHadWindow = false;
  private readonly waitingSyncs: WlObject[] = [];
  /** Those that have had their last event, and tokens that have not asked for theirs. */
  private readonly quiet = new WeakSet<WlObject>();
  private readonly heard = new WeakSet<WlObject>();
  private readonly popupPlaces = new WeakMap<WlObject, { xdgSurface: WlObject; x: number; y: number }>();

  constructor(
    private readonly connection: Connection,
    private readonly journal: Journal,
  ) {}

  hooks(): Hooks {
    const { quiet, heard, popupPlaces } = this;
    return {
      requests: {
        'xdg_surface.get_toplevel': () => void (this.hasHadWindow = true),
        'xdg_surface.get_popup': (request) =>
          void popupPlaces.set(request.object(0), { xdgSurface: request.target, x: 0, y: 0 }),
        'xdg_activation_v1.get_activation_token': (request) => void quiet.add(request.object(0)),
        'xdg_activation_token_v1.commit': ({ target }) => void quiet.delete(target),
      },
      events: {
        ...each<Hook>(
          [...ENDED].map(([owner, [name]]) => `${owner}.${name}`),
          ({ target }) => void quiet.add(target),
        ),
        ...each<Hook>(SAID_ONCE, ({ target }) => (heard.has(target) ? HANDLED : void heard.add(target))),
        'xdg_popup.configure': ({ target, args: [x, y] }) =>
          void Object.assign(popupPlaces.get(target) ?? {}, { x, y }),
      },
    };
  }

  /** Takes the objects that the last compositor knew, the oldest first. */
  endAll(objects: readonly WlObject[]): void {
    const isPopup = ({ type }: WlObject): boolean => type.name === 'xdg_popup';
    // Only the topmost popup may be destroyed.
    for (const object of [
      ...objects.filter(isPopup).reverse(),
      ...objects.filter((each) => !isPopup(each)),
    ]) {
      if (!object.destroyed) this.end(object);
      // Its delete_id will not come.
      if (object.destroyed) this.connection.retire(object);
    }
  }

  /** A compositor is there to answer. */
  sendWaitingSyncs(): void {
    const { connection } = this;
    for (const callback of this.waitingSyncs.splice(0))
      if (!callback.destroyed) connection.send(connection.ids.display, 'sync', callback);
  }

  /** The request does not reach a compositor. `serial` is for any event that needs one. */
  refuse(request: Message, serial: number): void {
    const { target, signature } = request;
    if (signature.fullName === 'xdg_activation_token_v1.commit') return this.end(target);
    if (signature.fullName === 'xdg_popup.reposition') return this.stayInPlace(request, serial);
    // A source is told once the app has tried to use it.
    const source = /set_selection|start_drag/.test(signature.name) ? request.optionalObject(0) : undefined;
    const made = signature.newArgs.map((index) => request.object(index));
    for (const object of source ? [source] : made.filter(({ type }) => !type.name.includes('source')))
      this.end(object);
  }

  private end(object: WlObject): void {
    const { connection } = this;
    const event = ENDED.get(object.type.name);
    if (!event || this.quiet.has(object)) return;
    if (object.type.name !== 'wl_callback') {
      this.quiet.add(object);
      connection.emit(object, ...event);
    } else if (object.id !== 0 && !this.hasHadWindow) {
      this.waitingSyncs.push(object);
    } else {
      // Each callback has a listener, which keeps the syncs in order.
      connection.inject(object, ...event);
    }
  }

  /** The compositor is too old to move a popup, so it only gets its new size. */
  private stayInPlace(request: Message, serial: number): void {
    const { connection } = this;
    const { target } = request;
    const place = this.popupPlaces.get(target);
    const size = this.journal.objects.get(request.object(0))?.state.get('xdg_positioner.set_size');
    if (!place || !size || target.linkId === 0 || this.quiet.has(target)) return;
    connection.emit(target, 'repositioned', request.number(1));
    connection.emit(target, 'configure', place.x, place.y, ...size.args);
    connection.emit(place.xdgSurface, 'configure', serial);
  }
}

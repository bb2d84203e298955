// The rules of binding and removing globals, which both halves keep.
import type { Message } from '../../peer/message.ts';
import type { Global } from '../../peer/own-client.ts';
import { DisplayError } from '../../wayland/errors.ts';
import type { WlObject } from '../../wayland/objects.ts';
import type { Connection } from '../core/connection.ts';
import { perConnection } from '../core/handler.ts';

/** Returns the global, or throws libwayland's error if the request does not fit it. */
export function checkBind<T extends Global>(request: Message, global: T | undefined): T {
  const { type, version } = request.object(3);
  const what = `global ${type.name} (${request.number(0)})`;
  if (global?.interfaceName !== type.name) throw request.error(DisplayError.invalidObject, `invalid ${what}`);
  if (version === 0 || version > global.version) {
    throw request.error(
      DisplayError.invalidObject,
      `invalid version for ${what}: have ${global.version}, wanted ${version}`,
    );
  }
  return global;
}

/** The app's wl_fixes, if it can acknowledge that a global is gone. */
const fixesOf = perConnection((): { object?: WlObject } => ({}));

export function noteFixes(connection: Connection, bound: WlObject): void {
  if (bound.type.name === 'wl_fixes' && bound.version >= 2) fixesOf(connection).object = bound;
}

/** A compositor keeps a removed global until every registry has acknowledged, those of the halves too. */
export function acknowledgeRemoval(connection: Connection, registry: WlObject, name: number): void {
  const fixes = fixesOf(connection).object;
  if (!fixes || fixes.destroyed || fixes.linkVersion < 2) return;
  if (connection.half.role === 'display') connection.emit(fixes, 'ack_global_remove', registry, name);
  else if (fixes.linkId !== 0) connection.send(fixes, 'ack_global_remove', registry, name);
}

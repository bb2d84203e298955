// The display half passes on only the globals that it can relay and may offer, and lets only those be bound.
import { HANDLED } from '../../peer/hooks.ts';
import { globalOf, type Global } from '../../peer/own-client.ts';
import type { Connection } from '../core/connection.ts';
import type { Handler } from '../core/handler.ts';
import type { Hooks } from '../core/hooks.ts';
import { acknowledgeRemoval, checkBind, noteFixes } from './binding.ts';
import { offerFor } from './offer.ts';
import { ownRegistry } from './own-registry.ts';
import { GLOBALS_REPORT } from './report.ts';

export function displayRegistryHooks(connection: Connection, handlers: readonly Handler[]): Hooks {
  const { half } = connection;
  const reported = half.link.capabilities.has(GLOBALS_REPORT);
  const offered = new Map<number, Global & { removed?: true }>();
  ownRegistry(connection);
  return {
    events: {
      'wl_registry.global'(event) {
        const global = globalOf(event);
        const version = Math.min(global.version, offerFor(half, handlers, global.interfaceName).version);
        if (version === 0) {
          offered.delete(global.name);
          return HANDLED;
        }
        event.args[2] = version;
        offered.set(global.name, { ...global, version });
      },
      'wl_registry.global_remove'(event) {
        const global = offered.get(event.number(0));
        if (global) return void (global.removed = true);
        acknowledgeRemoval(connection, event.target, event.number(0));
        return HANDLED;
      },
    },
    requests: {
      // An app that has its globals from the report binds at once, so those wait for the real list.
      'wl_display.get_registry'(request) {
        if (!reported) return;
        connection.emit(request.target, 'get_registry', request.object(0));
        return connection.roundTrip().then(() => HANDLED);
      },
      'wl_registry.bind'(request) {
        const [global, object] = [offered.get(request.number(0)), request.object(3)];
        // An object that the compositor does not know is inert. The app hears that its global has gone.
        const outdated = reported && global?.interfaceName !== object.type.name;
        if (outdated && offerFor(half, handlers, object.type.name).version > 0) return HANDLED;
        if (checkBind(request, global).removed) return HANDLED;
        noteFixes(connection, object);
      },
      // This destroys an object other than its target.
      'wl_fixes.destroy_registry': (request) => request.object(0).destroy(),
    },
  };
}

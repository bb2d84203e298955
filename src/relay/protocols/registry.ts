// wl_registry. Each half offers only the globals that the handlers can relay; ../registry/ has the parts.
import type { Handler } from '../core/handler.ts';
import { appRegistryHooks } from '../registry/app-registry.ts';
import { displayRegistryHooks } from '../registry/display-registry.ts';

export const registry = (handlers: readonly Handler[]): Handler => ({
  app: (connection) => appRegistryHooks(connection, handlers),
  display: (connection) => displayRegistryHooks(connection, handlers),
});

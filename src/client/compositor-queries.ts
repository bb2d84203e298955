// What the client asks of the compositor for itself: what it offers, and a security context.
import { sys } from '../native/sys.ts';
import { routeTo, type Route } from '../os/stand-in.ts';
import { OwnClient, type Global } from '../peer/own-client.ts';
import { listenUnnamed } from '../relay/protocols/security-context.ts';
import type { Protocols } from '../wayland/signatures.ts';
import { toWireString } from '../wayland/wire.ts';

const MANAGER = 'wp_security_context_manager_v1';

/** Waits for the globals, lets `use` make its requests, and waits until the compositor has taken them. */
async function withCompositor<T>(
  fd: number,
  protocols: Protocols,
  use: (client: OwnClient) => T,
): Promise<T> {
  const client = new OwnClient(fd, protocols);
  try {
    await client.roundTrip();
    const result = use(client);
    await client.roundTrip();
    return result;
  } finally {
    client.close();
  }
}

export const listGlobals = (fd: number, protocols: Protocols): Promise<Global[]> =>
  withCompositor(fd, protocols, ({ globals }) => [...globals.values()]);

/** Ends the busy cursor of a start that brings no window. Only GNOME has a request for that. */
export const endStartup = (fd: number, protocols: Protocols, token: string): Promise<void> =>
  withCompositor(fd, protocols, (client) => {
    const shell = client.bind('gtk_shell1');
    if (shell) client.request(shell, 'set_startup_id', toWireString(token));
  });

/** Returns a way to connect inside the context, which lasts as long as the process. */
export function enterSecurityContext(fd: number, protocols: Protocols, appId: string): Promise<Route> {
  return withCompositor(fd, protocols, (client) => {
    const manager = client.bind(MANAGER);
    if (!manager)
      throw new Error(`--secctx needs ${MANAGER}, which this compositor lacks; use --untrusted instead`);
    const context = client.create('wp_security_context_v1');
    const { listener, address } = listenUnnamed();
    const [hangup] = sys().pipe();
    client.request(manager, 'create_listener', context, listener, hangup);
    client.request(context, 'set_sandbox_engine', 'wlproxy');
    client.request(context, 'set_app_id', toWireString(appId));
    client.request(context, 'set_instance_id', String(process.pid));
    client.request(context, 'commit');
    return routeTo(`/proc/self/fd/${address}`);
  });
}

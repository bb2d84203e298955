// wlproxy as an ordinary client of the compositor, to ask what it offers and for a security context.
import { sys } from '../native/sys.ts';
import { listenUnnamed } from '../relay/handlers/security-context.ts';
import { IdMap } from '../relay/id-map.ts';
import type { Arg, Message } from '../relay/message.ts';
import { WaylandSocket } from '../relay/socket.ts';
import type { WlObject } from '../wayland/objects.ts';
import { signatureNamed, type Protocols } from '../wayland/signatures.ts';
import { fdsOf, toWireString, type Value } from '../wayland/wire.ts';

const ANSWER_MS = 5000;

export interface Global {
  name: number;
  interfaceName: string;
  version: number;
}

interface OwnClient {
  readonly globals: Global[];
  readonly registry: WlObject;
  create(interfaceName: string): WlObject;
  request(target: WlObject, name: string, ...args: Arg[]): void;
}

/** Waits for the globals, lets `use` make its requests, and waits until the compositor has taken them. */
async function withCompositor<T>(
  fd: number,
  protocols: Protocols,
  use: (client: OwnClient) => T,
): Promise<T> {
  const ids = new IdMap('display', protocols);
  const globals: Global[] = [];
  let settle: (error?: Error) => void = () => {};
  const hear = (event: Message): void => {
    const name = event.signature.fullName;
    if (name === 'wl_callback.done') settle();
    if (name === 'wl_display.error') settle(new Error(`the compositor refused: ${event.string(2)}`));
    if (name === 'wl_registry.global')
      globals.push({ name: event.number(0), interfaceName: event.string(1), version: event.number(2) });
  };
  const socket: WaylandSocket = new WaylandSocket(fd, () => {
    try {
      for (let bytes; (bytes = socket.next());) hear(ids.read('socket', bytes));
      if (socket.ended) settle(new Error('the compositor hung up'));
    } catch (error) {
      settle(new Error(`the compositor's socket does not speak Wayland: ${(error as Error).message}`));
    }
  });
  const create = (interfaceName: string): WlObject => ids.create(interfaceName, 1);
  const request = (target: WlObject, name: string, ...args: Arg[]): void => {
    const signature = signatureNamed(target.type.requests, name);
    socket.write(ids.write('socket', target, signature, args), fdsOf(signature, args as Value[]));
  };
  const roundTrip = (): Promise<void> =>
    new Promise((resolve, reject) => {
      const timer = setTimeout(
        () => settle(new Error(`the compositor did not answer within ${ANSWER_MS / 1000} s`)),
        ANSWER_MS,
      );
      settle = (error) => {
        clearTimeout(timer);
        if (error) reject(error);
        else resolve();
      };
      request(ids.display, 'sync', create('wl_callback'));
      socket.flush();
    });
  try {
    const registry = create('wl_registry');
    request(ids.display, 'get_registry', registry);
    await roundTrip();
    const result = use({ globals, registry, create, request });
    await roundTrip();
    return result;
  } finally {
    socket.close();
  }
}

export const listGlobals = (fd: number, protocols: Protocols): Promise<Global[]> =>
  withCompositor(fd, protocols, ({ globals }) => globals);

/** Returns a way to connect inside the context, which lasts as long as the process. */
export function enterSecurityContext(fd: number, protocols: Protocols, appId: string): Promise<() => number> {
  return withCompositor(fd, protocols, ({ globals, registry, create, request }) => {
    const [manager, context] = [create('wp_security_context_manager_v1'), create('wp_security_context_v1')];
    const global = globals.find(({ interfaceName }) => interfaceName === manager.type.name);
    if (!global)
      throw new Error(
        `--secctx needs ${manager.type.name}, which this compositor lacks; use --untrusted instead`,
      );
    const { listener, address } = listenUnnamed();
    const [hangup] = sys().pipe();
    request(registry, 'bind', global.name, manager.type.name, 1, manager);
    request(manager, 'create_listener', context, listener, hangup);
    request(context, 'set_sandbox_engine', 'wlproxy');
    request(context, 'set_app_id', toWireString(appId));
    request(context, 'set_instance_id', String(process.pid));
    request(context, 'commit');
    return () => sys().connectUnix(`/proc/self/fd/${address}`);
  });
}

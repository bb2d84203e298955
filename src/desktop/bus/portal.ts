// What the interfaces of the desktop portal have in common. Each item adds its own to the one object.
import {
  defineInterface,
  messageType,
  toPlain,
  type DefinedInterface,
  type HandlerContext,
  type InterfaceDefinition,
} from 'dbus-native';
import { randomName } from '../../native/random.ts';
import { ownName, type Bus } from './bus.ts';

export const PORTAL = {
  destination: 'org.freedesktop.portal.Desktop',
  path: '/org/freedesktop/portal/desktop',
};
const REQUEST = 'org.freedesktop.portal.Request';

export const Outcome = { done: 0, cancelled: 1, failed: 2 } as const;

/** Toolkits read an interface's `version` before they use it. */
export async function servePortal(
  bus: Bus,
  version: number,
  definition: InterfaceDefinition,
): Promise<DefinedInterface> {
  const properties = { version: { type: 'u', access: 'read', value: version } } as const;
  const defined = defineInterface({ ...definition, properties });
  await bus.export(PORTAL.path, defined);
  await ownName(bus, PORTAL.destination);
  return defined;
}

export interface PortalRequest {
  /** What the call returns. */
  readonly handle: string;
  respond(outcome: number): void;
  /** Takes the object off the bus. */
  remove(): void;
}

/** The object that stands for a call until it is answered. `onClose` is called if the app gives it up. */
export function openRequest(
  bus: Bus,
  { sender = '' }: HandlerContext,
  options: unknown,
  onClose: () => void = () => {},
): PortalRequest {
  const { handle_token: token } = toPlain<Record<string, unknown>>(options);
  const name = typeof token === 'string' && /^\w{1,200}$/.test(token) ? token : `t${randomName()}`;
  const handle = `${PORTAL.path}/request/${sender.slice(1).replace(/\W/g, '_')}/${name}`;
  const remove = (): void => void bus.unexportInterface(handle);
  const Close = (_: unknown, caller: HandlerContext): void => {
    if (caller.sender !== sender) return;
    remove();
    onClose();
  };
  void bus.export(handle, defineInterface({ name: REQUEST, methods: { Close } }));
  const response = { type: messageType.signal, destination: sender, path: handle, interface: REQUEST };
  return {
    handle,
    remove,
    // It must follow the call's reply.
    respond: (outcome) =>
      void setImmediate(() =>
        bus.connection.message({
          ...response,
          serial: bus.serial++,
          member: 'Response',
          signature: 'ua{sv}',
          body: [outcome, []],
        }),
      ),
  };
}

// A connection to a D-Bus session bus. Dictionaries arrive as objects, and variants as `Variant`s, which `toPlain`
// unwraps. The fds of a message are closed after the turn in which it arrives, so a handler that keeps one
// duplicates it.
import { closeSync } from 'node:fs';
import { join } from 'node:path';
import { createClient, messageType, type Message, type MessageBus } from 'dbus-native';
import { sys } from '../../native/sys.ts';
import type { Log } from '../../os/log.ts';
import { BusSocket } from './socket.ts';

export type Bus = MessageBus;

/** As libdbus has. */
const CALL_MS = 25_000;
const DO_NOT_QUEUE = 4;
export const OWNER = [1, 4];
export const DAEMON = 'org.freedesktop.DBus';

/** The Unix sockets that an address names. An abstract one starts with a NUL. */
export function socketsOf(address: string): string[] {
  return address.split(';').flatMap((entry) => {
    const [, kind, escaped] = /^unix:(?:.*,)?(path|abstract)=([^,]+)/.exec(entry) ?? [];
    if (!kind) return [];
    const bytes = Buffer.from(escaped)
      .toString('latin1')
      .replace(/%([\da-f]{2})/gi, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)));
    return (kind === 'abstract' ? '\0' : '') + Buffer.from(bytes, 'latin1').toString();
  });
}

export function connectFirst(paths: readonly string[]): number {
  for (const path of paths) {
    try {
      return sys().connectUnix(path);
    } catch {
      // The next may answer.
    }
  }
  throw new Error('no D-Bus session bus answers');
}

export function closeFdsSoon({ fds }: Message): void {
  if (fds?.length) setImmediate(() => fds.forEach((fd) => closeSync(fd)));
}

async function connectTo(paths: readonly string[], log: Log): Promise<Bus> {
  const bus = createClient({
    stream: new BusSocket(connectFirst(paths)),
    authMethods: ['EXTERNAL'],
    plainValues: true,
    variants: 'wrap',
    returnBigInt: true,
    timeout: CALL_MS,
  });
  const { connection } = bus;
  connection.setMaxListeners(0);
  connection.on('error', (error) => (log.debug(`D-Bus: ${error.message}`), connection.stream.destroy()));
  connection.on('handlerError', (error) => log.debug(`D-Bus: ${error.message}`));
  connection.on('message', closeFdsSoon);
  // The library prints a warning for each message to a bus that has gone.
  connection.on('close', () => (connection.message = () => false));
  await bus.getId();
  return bus;
}

export const connectBus = (address: string, log: Log): Promise<Bus> => connectTo(socketsOf(address), log);

export function desktopSockets(env: NodeJS.ProcessEnv): string[] {
  const { DBUS_SESSION_BUS_ADDRESS: address, XDG_RUNTIME_DIR: folder } = env;
  return address ? socketsOf(address) : folder ? [join(folder, 'bus')] : [];
}

/** The bus of the desktop that this process runs in. */
export const connectDesktopBus = (log: Log): Promise<Bus> => connectTo(desktopSockets(process.env), log);

/** Several items may ask for the same name. */
export async function ownName(bus: Bus, name: string): Promise<void> {
  if (!OWNER.includes(await bus.requestName(name, DO_NOT_QUEUE)))
    throw new Error(`another program has the name ${name}`);
}

/** Calls `listener` for each such signal that the connection gets. It is the caller's to check the sender. */
export async function onSignal(
  bus: Bus,
  face: string,
  member: string,
  listener: (signal: Message & { body: unknown[] }) => void,
): Promise<void> {
  bus.connection.on('message', (message) => {
    if (message.type === messageType.signal && message.interface === face && message.member === member)
      listener({ ...message, body: message.body ?? [] });
  });
  await bus.addMatch(`type='signal',interface='${face}',member='${member}'`);
}

/** A name's `owner` is empty when it has none. A program that ends loses its unique name so. */
export function onOwnerChange(bus: Bus, listener: (name: string, owner: string) => void): Promise<void> {
  return onSignal(bus, DAEMON, 'NameOwnerChanged', ({ sender, body: [name, , owner] }) => {
    if (sender === DAEMON) listener(String(name), String(owner));
  });
}

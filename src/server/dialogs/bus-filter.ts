// A way to the login's bus on which the portal has no file chooser. Each app has its own connection, and all its
// messages pass as they are, but that the chooser's name is misspelt, so the portal itself says that it has none.
import { closeSync, existsSync } from 'node:fs';
import { join } from 'node:path';
import { connectFirst, desktopSockets } from '../../desktop/bus/bus.ts';
import { BusSocket } from '../../desktop/bus/socket.ts';
import { sys } from '../../native/sys.ts';
import type { Log } from '../../os/log.ts';
import { listenOn } from '../../os/sockets.ts';
import { addressOf, socketIn } from '../bus.ts';

const PORTAL_PATH = '/org/freedesktop/portal/desktop\0';
const CHOOSER = 'org.freedesktop.portal.FileChooser\0';
const MISSPELT = 'org.freedesktop.portal.NoneChooser\0';
const HEADER_BYTES = 16;
/** As the specification has it. */
const LARGEST_MESSAGE = 2 ** 27;
const LONGEST_LINE = 16 * 1024;

/** The size of the message or the line of authentication that starts these bytes, if they tell it yet. */
function sizeOfFirst(bytes: Buffer): number | undefined {
  // No line starts with a mark of byte order and a type of message.
  const isMessage = 'lB'.includes(String.fromCharCode(bytes[0])) && bytes[1] < 32;
  if (!isMessage) {
    const end = bytes.indexOf('\r\n');
    if (end < 0 && bytes.length > LONGEST_LINE) throw new Error('a line is too long');
    return end < 0 ? undefined : end + 2;
  }
  if (bytes.length < HEADER_BYTES) return undefined;
  const [body, fields] = [4, 12].map((at) =>
    bytes[0] === 0x6c ? bytes.readUInt32LE(at) : bytes.readUInt32BE(at),
  );
  const size = HEADER_BYTES + Math.ceil(fields / 8) * 8 + body;
  if (size > LARGEST_MESSAGE) throw new Error('a message is too large');
  return size;
}

function hideChooser(message: Buffer): void {
  if (!message.includes(PORTAL_PATH)) return;
  for (let at; (at = message.indexOf(CHOOSER)) >= 0;) message.write(MISSPELT, at);
}

/** Whole messages are passed, since fds must go with their own: the one that has the last byte of their read. */
function pass(from: BusSocket, to: BusSocket, change: (message: Buffer) => void, log: Log): void {
  const waiting: { fd: number; at: number }[] = [];
  let chunks: Buffer[] = [];
  let [received, passed, needed] = [0, 0, 1];
  const take = (chunk: Buffer): void => {
    chunks.push(chunk);
    received += chunk.length;
    if (received - passed < needed) return;
    let rest = Buffer.concat(chunks);
    let size: number | undefined;
    while ((size = sizeOfFirst(rest)) !== undefined && size <= rest.length) {
      const message = rest.subarray(0, size);
      rest = rest.subarray(size);
      passed += size;
      const fds = waiting.splice(0, waiting.filter(({ at }) => at <= passed).length).map(({ fd }) => fd);
      try {
        change(message);
        to.writeWithFds(message, fds);
      } finally {
        for (const fd of fds) closeSync(fd);
      }
    }
    [chunks, needed] = [[rest], size ?? 1];
  };
  from.on('fds', (fds: number[], at: number) => waiting.push(...fds.map((fd) => ({ fd, at }))));
  from.on('data', (chunk: Buffer) => {
    try {
      take(chunk);
    } catch (error) {
      from.destroy(error as Error);
    }
  });
  from.on('error', (error) => log.debug(`D-Bus: ${error.message}`));
  from.on('close', () => {
    for (const { fd } of waiting.splice(0)) closeSync(fd);
    to.destroy();
  });
}

/** Puts the filter's address in `env`, in the place of the login's bus. */
export function filterBus(env: NodeJS.ProcessEnv, log: Log): void {
  const login = desktopSockets(env);
  if (login.length === 0) return;
  const path = socketIn(env.XDG_RUNTIME_DIR as string);
  listenOn({ path }, 'XDG_RUNTIME_DIR', log).accept((fd) => {
    let bus: BusSocket;
    try {
      // The portal would take it for us, and give it all that an app outside a sandbox gets.
      if (existsSync(join('/proc', `${sys().peerProcess(fd)}`, 'root/.flatpak-info')))
        throw new Error("a Flatpak app cannot share a browser's way to the bus");
      bus = new BusSocket(connectFirst(login));
    } catch (error) {
      log.info(`D-Bus: ${(error as Error).message}`);
      return closeSync(fd);
    }
    const app = new BusSocket(fd);
    pass(app, bus, hideChooser, log);
    pass(bus, app, () => {}, log);
  });
  env.DBUS_SESSION_BUS_ADDRESS = addressOf(path);
}

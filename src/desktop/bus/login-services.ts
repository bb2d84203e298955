// The few services of the login's bus that apps must not lose on their private one. Snaps and rootless podman ask
// systemd's user manager for a cgroup, and passwords are in the secret service. We take each name on the private bus
// and pass its messages on. Each app gets a connection of its own to the login's bus, since these services keep
// what they know of a caller for as long as its connection lasts.
import { closeSync } from 'node:fs';
import { messageType, type Message } from 'dbus-native';
import { sys } from '../../native/sys.ts';
import type { Log } from '../../os/log.ts';
import {
  closeFdsSoon,
  connectBus,
  connectDesktopBus,
  DAEMON,
  onOwnerChange,
  ownName,
  type Bus,
} from './bus.ts';

export const MANAGER = 'org.freedesktop.systemd1';
const SECRETS = 'org.freedesktop.secrets';
const NO_REPLY_EXPECTED = 1;

interface Caller {
  readonly login: Promise<Bus>;
  /** The app's calls that wait for an answer, by their serial on the login's bus. */
  readonly calls: Map<number | undefined, Message>;
}

function send(bus: Bus, message: Message, changes: Message): number {
  const serial = bus.serial++;
  bus.connection.message({ ...message, sender: undefined, ...changes, serial });
  return serial;
}

async function passOn(name: string, apps: Bus, log: Log): Promise<void> {
  const callers = new Map<string, Caller>();
  const leave = (app: string): void => {
    void callers.get(app)?.login.then(
      (login) => login.close(),
      () => {},
    );
    callers.delete(app);
  };
  const join = async (app: string, calls: Caller['calls']): Promise<Bus> => {
    const login = await connectDesktopBus(log);
    login.connection.on('message', (message) => {
      const call = calls.get(message.replySerial);
      calls.delete(message.replySerial);
      if (call) send(apps, message, { destination: app, replySerial: call.serial });
      else if (message.type === messageType.signal && message.sender !== DAEMON)
        send(apps, message, { destination: app });
    });
    await login.addMatch(`type='signal',sender='${name}'`);
    return login;
  };
  const forward = async (call: Message, app: string): Promise<void> => {
    const calls = callers.get(app)?.calls ?? new Map<number | undefined, Message>();
    const login = callers.get(app)?.login ?? join(app, calls);
    callers.set(app, { login, calls });
    const fds = call.fds?.map((fd) => sys().duplicate(fd));
    try {
      const serial = send(await login, call, { destination: name, fds });
      if (!((call.flags ?? 0) & NO_REPLY_EXPECTED)) calls.set(serial, call);
    } catch (error) {
      apps.sendError(call, 'org.freedesktop.DBus.Error.Failed', (error as Error).message);
    } finally {
      fds?.forEach((fd) => closeSync(fd));
    }
  };

  // The library would answer each call itself, and say that there is no such object.
  const [library] = apps.connection.listeners('message') as ((message: Message) => void)[];
  apps.connection.removeAllListeners('message').on('message', closeFdsSoon);
  apps.connection.on('message', (message) => {
    if (message.type !== messageType.methodCall) library(message);
    else
      forward(message, message.sender as string).catch((error: Error) =>
        log.debug(`D-Bus: ${error.message}`),
      );
  });
  apps.connection.on('close', () => [...callers.keys()].forEach(leave));
  await onOwnerChange(apps, (app, owner) => owner || leave(app));
  await ownName(apps, name);
}

/**
 * Resolves once the apps can use the services, and rejects if there is no login's bus. When that bus ends, the names
 * are free again and `onEnd` is called.
 */
export async function passLoginServices(
  address: string,
  log: Log,
  onEnd: () => void,
  wanted: readonly string[] = [MANAGER, SECRETS],
): Promise<void> {
  const login = await connectDesktopBus(log);
  const ended = new Promise<void>((resolve) => login.connection.on('close', () => resolve()));
  void ended.then(onEnd);
  const [running, startable] = await Promise.all([login.listNames(), login.listActivatableNames()]);
  // systemd's package lists its name as one that can be started, which it never can.
  const names = wanted.filter(
    (name) => running.includes(name) || (name === SECRETS && startable.includes(name)),
  );
  if (names.length === 0) return login.close();
  const pass = async (name: string): Promise<void> => {
    const apps = await connectBus(address, log);
    void ended.then(() => apps.close());
    await passOn(name, apps, log).catch((error: Error) =>
      log.info(`the apps do not get the login's ${name}: ${error.message}`),
    );
  };
  await Promise.all(names.map(pass));
}

// A desktop with a session bus of its own, and apps that join it through `--desktop`.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { defineInterface } from 'dbus-native';
import { connectBus, ownName } from '../../src/desktop/bus/bus.ts';
import { Compositor } from './compositor.ts';
import { startClient } from './halves.ts';
import { folder, launch, needs, WLPROXY } from './processes.ts';

export const needsBus = (...programs) => needs('dbus-daemon', ...programs);
const SILENT = { debug() {} };

/** A connection that ends with the test. */
export async function joinBus(t, address) {
  const bus = await connectBus(address, SILENT);
  t.teardown(() => bus.close());
  return bus;
}

/** It starts no installed service by itself, so it has only what the test puts there. */
export async function startBus(t) {
  const own = folder(t);
  const config = join(own, 'config');
  writeFileSync(
    config,
    `<busconfig><type>session</type><listen>unix:path=${join(own, 'bus')}</listen>
    <policy context="default"><allow user="*"/><allow own="*"/><allow send_destination="*" eavesdrop="true"/>
    <allow eavesdrop="true"/></policy></busconfig>`,
  );
  const daemon = launch(t, ['dbus-daemon', `--config-file=${config}`, '--nofork', '--print-address']);
  const [address] = await daemon.says(/^unix:.*(?=\n)/, 'stdout');
  return {
    address,
    env: { DBUS_SESSION_BUS_ADDRESS: address },
    /** Offers a service, as `defineInterface` takes it, on a connection of its own. */
    async serve(name, path, definition) {
      const [bus, defined] = [await joinBus(t, address), defineInterface(definition)];
      await bus.export(path, defined);
      await ownName(bus, name);
      return { bus, emit: defined.emit };
    },
  };
}

/** Makes a desktop's `env` lead to the bus too. */
export const withBus = (display, bus) =>
  Object.create(display, { env: { value: { ...display.env, ...bus.env } } });

/** A command that prints its environment and stays, and a way to read that from the server that runs it. */
export const SHOW_ENV = ['sh', '-c', 'env -0; printf "\\0"; exec sleep infinity'];
export async function environmentOf(server) {
  const [all] = await server.says(/^[^]*?\0(?=\0)/, 'stdout');
  return Object.fromEntries(
    all.split('\0').flatMap((pair) => (pair ? [/^(.*?)=([^]*)/.exec(pair).slice(1)] : [])),
  );
}

/** Starts the halves. Programs that get the returned `env` are apps of theirs. */
export async function startJoined(
  t,
  desktopBus,
  {
    display = new Compositor(t),
    both = ['--desktop'],
    client = [],
    server = [],
    clientEnv,
    serverEnv,
    via,
    serverPrefix = [],
    command = SHOW_ENV,
  } = {},
) {
  const clientRun = await startClient(t, withBus(display, desktopBus), [...both, ...client], clientEnv);
  const socket = via ? await via(clientRun.socket) : clientRun.socket;
  const serverRun = launch(
    t,
    [...serverPrefix, WLPROXY, '-s', socket, ...both, ...server, 'server', ...command],
    {
      env: { XDG_RUNTIME_DIR: folder(t), HOME: folder(t), ...serverEnv },
    },
  );
  const env = await environmentOf(serverRun);
  return {
    client: clientRun,
    server: serverRun,
    env,
    joinBus: () => joinBus(t, env.DBUS_SESSION_BUS_ADDRESS),
  };
}

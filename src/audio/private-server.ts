// The sound server that a session's apps play into. It is never the host's own: a sink that was added there could
// become the default and catch other programs' sound, and would go at logout while a named session stays.
//
// Its one null sink keeps its own time, so apps play at their normal speed whether or not anyone listens.
import { existsSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { nowMs } from '../flow/clock.ts';
import type { StreamOptions } from '../native/audio.ts';
import { privateFolder } from '../os/folders.ts';
import { removeAfterUs, startLeashed, type Leashed } from '../os/leash.ts';
import type { Log } from '../os/log.ts';
import { delay } from '../os/processes.ts';
import { keepReachable, keepUp } from '../os/upkeep.ts';
import {
  installedServers,
  PIPEWIRE_SOCKET,
  PULSE_SOCKET,
  serverCure,
  SINK,
  type ServerKind,
} from './servers.ts';
import { whyNoStream } from './stream.ts';

/**
 * A link to the server's socket, which is there only while the server is ready. PipeWire may never answer for a
 * stream that is opened while WirePlumber starts.
 */
const READY_SOCKET = 'ready';
const START_MS = 10_000;
/** How long the first trial stream may take. After one that gets no answer, the next may take longer. */
const FIRST_TRIAL_MS = 100;
/** A server that ends this often, each time within `SHORT_LIFE_MS`, is not started again. */
const MOST_SHORT_LIVES = 3;
const SHORT_LIFE_MS = 10_000;

export class PrivateServer {
  /** What any stream of this server needs. */
  readonly access: StreamOptions;
  /** The stream that records what the apps play. */
  readonly monitor: StreamOptions;
  givenUp = false;
  private shortLives = 0;
  /** They end the upkeep of the running server's sockets. */
  private upkeep: (() => void)[] = [];

  /** Resolves once apps can play. */
  static async start(log: Log, hasMicrophone: boolean): Promise<PrivateServer> {
    const kinds = installedServers();
    if (kinds.length === 0) throw new Error(`there is no sound server for the apps; ${serverCure()}`);
    const server = new PrivateServer(privateFolder(), log, hasMicrophone);
    await removeAfterUs([server.folder]);
    for (;;) {
      try {
        await server.run(kinds.shift() as ServerKind);
        return server;
      } catch (error) {
        if (kinds.length === 0) throw error;
        log.info((error as Error).message);
      }
    }
  }

  private constructor(
    private readonly folder: string,
    private readonly log: Log,
    private readonly hasMicrophone: boolean,
  ) {
    this.access = {
      application: 'wlproxy',
      name: 'link',
      server: `unix:${join(folder, READY_SOCKET)}`,
      cookie: join(folder, 'cookie'),
    };
    this.monitor = { ...this.access, source: `${SINK}.monitor` };
  }

  divert(env: NodeJS.ProcessEnv): void {
    // These name devices of the host's own server.
    for (const name of ['PULSE_SINK', 'PULSE_SOURCE', 'PIPEWIRE_NODE']) delete env[name];
    env.PULSE_SERVER = this.monitor.server;
    env.PULSE_COOKIE = this.monitor.cookie;
    // With PulseAudio there is no such socket, so an app that tries PipeWire first does not find the host's.
    env.PIPEWIRE_REMOTE = join(this.folder, PIPEWIRE_SOCKET);
  }

  /** The user's settings and saved state are neither read nor changed, and no bus or display is found. */
  private get environment(): NodeJS.ProcessEnv {
    const { folder } = this;
    const theirs = /^(PULSE_|PIPEWIRE_(?!MODULE)|XDG_\w+_HOME$|(WAYLAND_)?DISPLAY$|LISTEN_|NOTIFY_SOCKET$)/;
    const env: NodeJS.ProcessEnv = {
      ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !theirs.test(name))),
      ...{ HOME: folder, XDG_RUNTIME_DIR: folder, PULSE_RUNTIME_PATH: folder, PULSE_STATE_PATH: folder },
      DBUS_SESSION_BUS_ADDRESS: 'disabled:',
    };
    this.divert(env);
    // PulseAudio takes this one for a reason not to start.
    delete env.PULSE_SERVER;
    return env;
  }

  private async run(kind: ServerKind): Promise<void> {
    const { folder, log } = this;
    const began = nowMs();
    const programs: Leashed[] = [];
    const socket = join(folder, PULSE_SOCKET);
    const awaitThat = async (isSo: () => Promise<boolean> | boolean): Promise<void> => {
      while (!(await isSo())) {
        if (programs.some(({ ended }) => ended) || nowMs() - began > START_MS)
          throw new Error(`${kind.name} does not start on the host of the apps; --debug shows what it says`);
        await delay(10);
      }
    };
    try {
      for (const name of [PULSE_SOCKET, PIPEWIRE_SOCKET]) rmSync(join(folder, name), { force: true });
      for (const words of await kind.prepare(folder, this.hasMicrophone)) {
        programs.push(await startLeashed(words, this.environment, log.debugging ? 'inherit' : 'ignore'));
        await awaitThat(() => existsSync(socket));
      }
      let trialMs = FIRST_TRIAL_MS;
      await awaitThat(async () => {
        const tried = nowMs();
        const failure = await whyNoStream({ ...this.monitor, server: `unix:${socket}` }, trialMs);
        trialMs = Math.max(trialMs, 1.5 * (nowMs() - tried));
        return !failure;
      });
      this.announce();
    } catch (error) {
      for (const program of programs) program.kill();
      throw error;
    }
    log.debug(`apps play into a private ${kind.name} in ${folder}`);
    void this.restartAfter(programs, kind).catch((error: Error) => {
      this.givenUp = true;
      log.warn(`no sound: ${error.message}`);
    });
  }

  private announce(): void {
    const ready = join(this.folder, READY_SOCKET);
    const link = (): void => symlinkSync(PULSE_SOCKET, ready);
    link();
    const sockets = [PULSE_SOCKET, PIPEWIRE_SOCKET].map((name) => join(this.folder, name));
    this.upkeep = [...sockets.map(keepReachable), keepUp(ready, link)];
  }

  private async restartAfter(programs: readonly Leashed[], kind: ServerKind): Promise<void> {
    const began = nowMs();
    await Promise.race(programs.map(({ status }) => status));
    for (const end of this.upkeep.splice(0)) end();
    rmSync(join(this.folder, READY_SOCKET), { force: true });
    for (const program of programs) program.kill();
    await Promise.all(programs.map(({ status }) => status));
    this.shortLives = nowMs() - began < SHORT_LIFE_MS ? this.shortLives + 1 : 0;
    if (this.shortLives >= MOST_SHORT_LIVES)
      throw new Error(`the apps' ${kind.name} keeps ending; --debug shows what it says`);
    this.log.info(`the apps' ${kind.name} has ended, and is started again`);
    await this.run(kind);
  }
}

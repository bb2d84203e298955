// Keeps the display once the command has ended: for the apps that are connected, and for a while for the
// programs that it has left behind, which may be apps that are still starting.
//
// With --x11, each X client that has a window counts as connected, even if that window is not mapped.
import { nowMs } from '../flow/clock.ts';
import { sys } from '../native/sys.ts';
import { heirsOf, sharesOurOutput } from '../os/heirs.ts';
import { delay, factsOf, type ProcessFacts } from '../os/processes.ts';
import type { Connection } from '../relay/core/connection.ts';
import type { Relay } from '../relay/relay.ts';
import type { Program } from '../x11/manager.ts';
import type { AppDisplay } from './app-display.ts';
import type { Services } from './services.ts';

/** How long a program that is left behind has to connect, and so the most that a daemon delays the end. */
const HEIR_MS = 4000;
/** How long a service that is connected has to open a window. */
const SERVICE_MS = 1000;
const SILENCE_MS = 1000;

function listOf(programs: readonly (ProcessFacts | undefined)[]): string {
  const names = programs.map((facts) => facts?.name.replace(/\p{C}/gu, '?') ?? 'an app');
  return [...new Set(names)].join(', ');
}

export class Lingering {
  /** Noted as each connects, since wl-copy and its like then fork and exit. */
  private readonly owners = new WeakMap<Connection, ProcessFacts | undefined>();

  /** Starts to serve the display's connections. */
  constructor(
    private readonly half: Relay,
    private readonly display: AppDisplay,
    private readonly services: Services,
  ) {
    display.listener?.accept((fd) => {
      const owner = factsOf(sys().peerProcess(fd));
      half.serve(fd);
      for (const connection of half.connections.values())
        if (!this.owners.has(connection)) this.owners.set(connection, owner);
    });
  }

  /**
   * Resolves when nothing needs the display any more. `tell` gets a line about a wait that no window
   * explains. With `outputIsAwaited`, ssh stays for whoever holds our output, so the display may as well.
   */
  async wait(tell: (line: string) => void, outputIsAwaited: boolean): Promise<void> {
    const { half, display, services } = this;
    const began = nowMs();
    let usedAt = began;
    let explainedAt = began;
    for (;;) {
      const heirs = this.users().length > 0 ? [] : this.heirs();
      display.listener?.drain();
      const users = this.users();
      const now = nowMs();
      if (users.length > 0) usedAt = now;
      const quietMs = now - usedAt;
      const awaited = heirs.filter(
        ({ pid }) => quietMs < HEIR_MS || (outputIsAwaited && sharesOurOutput(pid)),
      );
      if (users.length + awaited.length === 0) {
        services.x11?.rest();
        if (!half.busy || quietMs >= SERVICE_MS) break;
      }

      if (half.windowCount > 0) explainedAt = Math.max(explainedAt, now);
      if (users.length > 0 && now - explainedAt > SILENCE_MS) {
        const names = listOf(this.namedUsers().map(({ process }) => process));
        tell(`waiting for ${names}, still connected to the display; Ctrl-C stops waiting`);
        explainedAt = Infinity;
      }
      // Most waits are for a connection that is just closing, and the long ones should cost little.
      await delay(Math.min(1 + (now - began) / 4, quietMs > HEIR_MS ? 1000 : 200));
    }
    services.stop();
    await half.idle();
  }

  /** As `wait`, but it gives up as soon as an app is connected, or the answer is no longer `wanted`. */
  async isDeserted(wanted: () => boolean): Promise<boolean> {
    for (const began = nowMs(); wanted() && this.users().length === 0;) {
      const patienceMs = this.heirs().length > 0 ? HEIR_MS : this.half.busy ? SERVICE_MS : 0;
      this.display.listener?.drain();
      const quietMs = nowMs() - began;
      if (quietMs >= patienceMs) return this.users().length === 0;
      await delay(Math.min(1 + quietMs / 4, 200));
    }
    return false;
  }

  get awaitsXwayland(): boolean {
    return this.services.x11?.isStarting ?? false;
  }

  get servesOnlyServices(): boolean {
    return this.users().every((user) => this.isService(user.process));
  }

  /** Services hold connections for as long as they run, so theirs count only while they have a window. */
  users(): Program[] {
    const { x11 } = this.services;
    const connected = [...this.half.connections.values()]
      .map((connection) => ({
        process: this.owners.get(connection),
        windows: [...connection.windows.values()],
      }))
      .filter((program) => !x11 || program.process?.pid !== process.pid);
    const waiting =
      this.awaitsXwayland && this.heirs().length > 0 ? [{ process: undefined, windows: [] }] : [];
    return [...connected, ...waiting, ...(x11?.programs ?? [])].filter(
      ({ process, windows }) => windows.length > 0 || !this.isService(process),
    );
  }

  /**
   * As `users`, for showing. An X client is not known while it waits for Xwayland, or if it has forked and exited at
   * once, so the youngest program that has our environment is named in its place.
   */
  namedUsers(): Program[] {
    const users = this.users();
    if (!this.services.x11 || users.every(({ process }) => process)) return users;
    const others = this.heirs().filter(({ pid }) => !users.some(({ process }) => process?.pid === pid));
    const youngest = others.sort((a, b) => a.started - b.started).at(-1);
    return users.map(({ process = youngest, windows }) => ({ process, windows }));
  }

  private heirs(): ProcessFacts[] {
    const { env } = this.display;
    // Unsetting WAYLAND_DISPLAY is the usual way to make an app use X11.
    const names = this.services.x11 ? ['WAYLAND_DISPLAY', 'XAUTHORITY'] : ['WAYLAND_DISPLAY'];
    return names
      .flatMap((name) => (env[name] ? heirsOf(`${name}=${env[name]}`) : []))
      .filter((heir) => !this.isService(heir));
  }

  private isService(facts: ProcessFacts | undefined): boolean {
    return facts !== undefined && this.services.hasSession(facts.session);
  }
}

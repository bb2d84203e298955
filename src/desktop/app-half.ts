// The app half's side of `--desktop`: it starts each item that a desktop has asked for, and keeps it from then on.
import { hostname } from 'node:os';
import { Part } from '../flow/faults.ts';
import { privateFolder } from '../os/folders.ts';
import { packageName } from '../os/packages.ts';
import { delay } from '../os/processes.ts';
import { Purpose } from '../relay/core/half.ts';
import type { Relay } from '../relay/relay.ts';
import type { PrivateBus } from './bus/private.ts';
import { agreedItems, ITEMS, type Item } from './items.ts';
import type { AppContext, AppModule, AppSide, Visit, XSettings } from './sides.ts';
import { routeStreams, visitOn } from './visits.ts';

const MODULES: Record<Item, () => Promise<AppModule>> = {
  look: () => import('./look/app.ts'),
  notifications: () => import('./notifications/app.ts'),
  links: () => import('./links/app.ts'),
  tray: () => import('./tray/app.ts'),
  idle: () => import('./idle/app.ts'),
  identity: () => import('./identity/app.ts'),
  files: () => import('./files/app.ts'),
};

/** A desktop whose services hang must not keep the command from starting. */
const READY_MS = 2000;

class NoBus extends Error {}

export class DesktopServices {
  xSettings: XSettings = {};
  onXSettings = (_: XSettings): void => {};
  private readonly starting = new Map<Item, Promise<AppSide | undefined>>();
  private readonly sides: AppSide[] = [];
  private readonly context: Promise<AppContext>;
  private onContext: (context: AppContext) => void = () => {};
  private attached: Promise<unknown> = Promise.resolve();
  private lastLack = '';
  private passing: Promise<void> | undefined;

  constructor() {
    this.context = new Promise((resolve) => (this.onContext = resolve));
  }

  /** Takes the items' channels on the half's present link. Call it before any can arrive. */
  attach(half: Relay): void {
    const { link } = half;
    const visits = new Map<Item, Visit>();
    const awaited = new Map<Item, (ready: Promise<void>) => void>();
    this.attached = Promise.all(
      agreedItems(link.capabilities).map((item) => new Promise((resolve) => awaited.set(item, resolve))),
    );
    routeStreams(half, visits);
    const others = link.onChannel;
    link.onChannel = (channel, purpose, detail) => {
      if (purpose !== Purpose.desktop) return others?.(channel, purpose, detail);
      const item = ITEMS[detail];
      const onReady = awaited.get(item);
      if (!onReady || visits.has(item)) return channel.close();
      const visit = visitOn(half, item, channel);
      visits.set(item, visit);
      const part = new Part(`--desktop=${item}`, (error) => visit.wire.close(error));
      onReady(part.run(() => this.serve(item, visit)).catch((error: Error) => visit.wire.close(error)));
    };
  }

  /**
   * Lets the items start, and resolves when a command would find those of these capabilities at work.
   */
  async start(
    capabilities: ReadonlySet<string>,
    { log, env }: Pick<AppContext, 'log' | 'env'>,
    privateBus: PrivateBus | undefined,
  ): Promise<void> {
    let folder: string | undefined;
    let bus: ReturnType<AppContext['bus']> | undefined;
    const connect = async (): ReturnType<AppContext['bus']> => {
      if (!privateBus)
        throw new NoBus(
          `they need dbus-daemon; install ${packageName('dbusDaemon')} on the host of the apps`,
        );
      return (await import('./bus/private.ts')).connectPrivateBus(privateBus, log);
    };
    const setXSettings = (settings: XSettings): void => this.onXSettings((this.xSettings = settings));
    this.onContext({
      log,
      env,
      setXSettings,
      folder: () => (folder ??= privateFolder()),
      bus: () => (bus ??= connect()),
    });
    const started = agreedItems(capabilities).map((item) => this.sideOf(item));
    const plain = { ...env };
    const ready = Promise.all([...started, this.attached]);
    const prepared = started.length > 0 &&
      privateBus && [
        (this.passing ??= this.passLogin(privateBus, log)),
        ready.then(() => this.divertServices(plain)),
      ];
    await Promise.race([Promise.all(prepared || [ready]), delay(READY_MS)]);
  }

  /** Leads the programs that get this environment to the items. */
  divert(env: NodeJS.ProcessEnv): void {
    for (const side of this.sides) side.divert?.(env);
  }

  /** A named session tries again with each desktop, since a login's bus comes and goes. */
  private async passLogin({ address }: PrivateBus, log: AppContext['log']): Promise<void> {
    const forget = (): void => void (this.passing = undefined);
    await (await import('./bus/login-services.ts')).passLoginServices(address, log, forget).catch(forget);
  }

  /** Some apps, such as GNOME's terminal, are started by the bus. */
  private async divertServices(env: NodeJS.ProcessEnv): Promise<void> {
    const { log, bus } = await this.context;
    const diverted = { ...env };
    this.divert(diverted);
    const changes = Object.entries(diverted).filter(
      ([name, value]) => value !== undefined && value !== env[name],
    );
    if (changes.length === 0) return;
    await bus()
      .then((apps) =>
        apps.invokeDbus({ member: 'UpdateActivationEnvironment', signature: 'a{ss}', body: [changes] }),
      )
      .catch((error: Error) => log.debug(`D-Bus: ${error.message}`));
  }

  private async serve(item: Item, visit: Visit): Promise<void> {
    const side = await this.sideOf(item);
    if (!side || !visit.wire.isOpen) return visit.wire.close();
    visit.wire.tell('host', { name: hostname() });
    const ready = side.attach(visit);
    visit.wire.start();
    await Promise.race([ready, visit.wire.ended]);
  }

  private sideOf(item: Item): Promise<AppSide | undefined> {
    const start = async (): Promise<AppSide | undefined> => {
      const context = await this.context;
      try {
        const side = await (await MODULES[item]()).start(context);
        this.sides.push(side);
        return side;
      } catch (error) {
        const line = `no ${error instanceof NoBus ? 'desktop services' : item}: ${(error as Error).message}`;
        if (line !== this.lastLack) context.log.warn((this.lastLack = line));
        return undefined;
      }
    };
    if (!this.starting.has(item)) this.starting.set(item, start());
    return this.starting.get(item) as Promise<AppSide | undefined>;
  }
}

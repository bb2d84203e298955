// What runs in a named session: the app half, its display and services, and the commands of each visit.
import { closeSync, existsSync, rmSync, symlinkSync } from 'node:fs';
import { basename, join } from 'node:path';
import type { SoundSender } from '../../audio/sender.ts';
import { DesktopServices } from '../../desktop/app-half.ts';
import type { Link } from '../../link/link.ts';
import { endFamily, factsOf, start, type Running } from '../../os/processes.ts';
import type { Listener } from '../../os/sockets.ts';
import { keepUp } from '../../os/upkeep.ts';
import type { GpuDevice } from '../../picture/buffers/gpu-device.ts';
import type { DetachableHalf } from '../../relay/detachable-half.ts';
import { appGpu } from '../../relay/pictures/gpu/device.ts';
import type { Settings } from '../../session/settings.ts';
import { appEnvironment, openAppDisplay, type AppDisplay } from '../app-display.ts';
import { provideBus } from '../bus.ts';
import { Lingering } from '../lingering.ts';
import { Services } from '../services.ts';
import { SnapBus, SnapDisplay } from '../snaps.ts';
import { startSound } from '../sound.ts';
import { openX11, provideX11 } from '../x11.ts';
import type { Description } from './messages.ts';
import type { Output } from './output.ts';
import type { Visit } from './visit.ts';
import { WaitingRoom } from './waiting-room.ts';

/** The variables that find a sound server without XDG_RUNTIME_DIR, each with its socket and its value. */
const SOUND = {
  PIPEWIRE_RUNTIME_DIR: ['pipewire-0', ''],
  PULSE_RUNTIME_PATH: ['pulse/native', 'pulse'],
};

export class Apps {
  readonly lingering: Lingering;
  readonly room: WaitingRoom;
  /** It starts with the first visit that wants it, and stays. */
  sound: SoundSender | undefined;
  /** Its going closes no connection. */
  onX11AppLeft = (): void => {};
  readonly desktop = new DesktopServices();
  private readonly commands = new Set<Running>();
  private readonly display: AppDisplay;
  private readonly services: Services;
  private readonly gpu: GpuDevice | undefined;
  private readonly snapBus: SnapBus;
  private readonly snapDisplay: SnapDisplay;
  private titlePrefix = '';
  private forgetAgent = (): void => {};

  constructor(
    readonly half: DetachableHalf,
    private readonly settings: Settings,
    private readonly folder: string,
    private readonly output: Output,
  ) {
    this.gpu = appGpu(half);
    // The login's runtime folder and bus go when the user logs out, so the session has its own.
    const env = { ...process.env, XDG_RUNTIME_DIR: folder, DBUS_SESSION_BUS_ADDRESS: undefined };
    const display = openAppDisplay(settings, this.gpu !== undefined, env);
    this.snapBus = new SnapBus(settings.log);
    this.snapDisplay = new SnapDisplay(display.listener as Listener, settings.log);
    this.room = new WaitingRoom(this.snapDisplay, () => half.attached);
    this.display = { ...display, listener: this.room };
    this.services = new Services(settings.log);
    this.lingering = new Lingering(half, this.display, this.services);
    this.desktop.onXSettings = (look) => this.services.x11?.setLook(look);
  }

  /** Something that is not connected yet keeps the session alive. */
  get areComing(): boolean {
    return this.commands.size > 0 || this.waiting.length > 0;
  }

  /** Our own pid stands for an Xwayland that is starting, which is no app. */
  private get waiting(): number[] {
    return this.room.pids.filter((pid) => pid !== process.pid);
  }

  async provideSound(): Promise<void> {
    if (this.sound) return;
    const { log } = this.settings;
    // Any later desktop may bring a microphone.
    this.sound = await startSound(log, true);
    this.sound?.divert(this.display.env);
    if (this.sound && (this.areComing || this.lingering.users().length > 0))
      log.warn(
        'no sound from the apps that are running already; start them again, now that there is --audio',
      );
  }

  async startServices(): Promise<void> {
    const { services, display, settings } = this;
    await provideX11(services, display, settings, this.gpu);
    if (services.x11) services.x11.onClientLeft = () => this.onX11AppLeft();
    await provideBus(services, display.env, settings);
  }

  /** Each item starts with the first visit that wants it, and stays. */
  provideDesktop({ capabilities }: Link): Promise<void> {
    return this.desktop.start(
      capabilities,
      { log: this.settings.log, env: this.display.env },
      this.services.bus,
    );
  }

  /** For a later visit that wants it. It then stays, as sound does. */
  async provideX11(): Promise<void> {
    const { services, display, settings } = this;
    if (services.x11 || settings.xwls) return;
    settings.x11 = true;
    services.x11 = await openX11(settings, display.path as string, this.gpu);
    if (!services.x11) return;
    services.x11.onClientLeft = () => this.onX11AppLeft();
    services.x11.setLook(this.desktop.xSettings);
    services.x11.setTitlePrefix(this.titlePrefix);
    services.x11.divert(display.env);
  }

  /** That of the desktop which shows the windows. */
  setTitlePrefix(text: string): void {
    this.titlePrefix = text;
    this.services.x11?.setTitlePrefix(text);
  }

  /** What snaps need comes and goes with the user's logins. */
  async admitSnaps({ XDG_RUNTIME_DIR }: NodeJS.ProcessEnv): Promise<void> {
    // A name that the user has chosen may be one that a desktop will want.
    if (!this.settings.display)
      this.snapDisplay.offerIn(XDG_RUNTIME_DIR, this.display.env.WAYLAND_DISPLAY as string);
    await this.snapBus.passManager(this.services.bus?.address);
  }

  /** Each login has an agent socket of its own, so the apps get a link to that of the latest desktop. */
  useAgent({ SSH_AUTH_SOCK }: NodeJS.ProcessEnv): void {
    if (!SSH_AUTH_SOCK || SSH_AUTH_SOCK === this.agent) return;
    rmSync(this.agent, { force: true });
    const link = (): void => symlinkSync(SSH_AUTH_SOCK, this.agent);
    this.forgetAgent();
    this.forgetAgent = keepUp(this.agent, link);
    link();
  }

  /** With `joins`, the visit's desktop is the one that is attached, and can be asked. */
  async run(visit: Pick<Visit, 'request' | 'print'>, joins: boolean): Promise<Running> {
    const { command, cwd, env } = visit.request;
    const environment = this.environment(env);
    if (joins) await this.services.x11?.lookAtScreen();
    this.services.x11?.divert(environment);
    const outputs = [1, 2].map((fd) => this.output.pipe(fd, visit));
    try {
      const running = await start(command, {
        cwd,
        env: environment,
        detached: true,
        stdio: ['ignore', ...outputs],
      });
      this.commands.add(running);
      void running.status.then(() => this.commands.delete(running));
      return running;
    } finally {
      for (const fd of outputs) closeSync(fd);
    }
  }

  /** The programs that are connected, or the commands if none is. */
  describe(): Description['apps'] {
    const apps = new Map<number, Description['apps'][number]>();
    for (const { process, windows } of this.lingering.namedUsers()) {
      const { pid = 0, name = 'app' } = process ?? {};
      apps.set(pid, { name, pid, windows: [...(apps.get(pid)?.windows ?? []), ...windows] });
    }
    for (const pid of this.waiting)
      if (!apps.has(pid)) apps.set(pid, { name: factsOf(pid)?.name ?? 'app', pid, windows: [] });
    if (apps.size > 0) return [...apps.values()];
    return [...this.commands].map(({ child: { pid = 0, spawnfile } }) => ({
      name: factsOf(pid)?.name ?? basename(spawnfile),
      pid,
      windows: [],
    }));
  }

  /** Apps that are no command's descendants end when this process does, as they would with their compositor. */
  async end(): Promise<void> {
    this.room.close();
    await this.sound?.drain();
    await Promise.all([...this.commands].map((running) => endFamily(running)));
    this.services.stop();
  }

  private get agent(): string {
    return join(this.folder, `ssh-agent-${process.pid}`);
  }

  /** A command gets the environment of the login that has asked for it, and the session's sockets. */
  private environment(login: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
    const { XDG_RUNTIME_DIR, WAYLAND_DISPLAY, DBUS_SESSION_BUS_ADDRESS, DISPLAY } = this.display.env;
    const env = appEnvironment(this.settings, this.gpu !== undefined, { ...login, XDG_RUNTIME_DIR });
    Object.assign(env, { WAYLAND_DISPLAY, DBUS_SESSION_BUS_ADDRESS }, this.settings.xwls && { DISPLAY });
    if (login.SSH_AUTH_SOCK) env.SSH_AUTH_SOCK = this.agent;
    for (const [name, [socket, value]] of Object.entries(SOUND))
      if (login.XDG_RUNTIME_DIR && existsSync(join(login.XDG_RUNTIME_DIR, socket)))
        env[name] ??= join(login.XDG_RUNTIME_DIR, value);
    this.sound?.divert(env);
    this.desktop.divert(env);
    return env;
  }
}

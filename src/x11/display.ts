// A session's X display. It costs two sockets until an X client connects, and then Xwayland is started to serve them.
import { closeSync } from 'node:fs';
import { sys } from '../native/sys.ts';
import { READABLE, watch, type Watcher } from '../native/watch.ts';
import { isOnPath } from '../os/processes.ts';
import type { RelaySettings } from '../relay/core/settings.ts';
import { xwaylandCure } from './cure.ts';
import type { Program } from './manager.ts';
import { claimDisplay, type DisplaySockets } from './sockets.ts';
import { askForScreen, FALLBACK_SCREEN } from './wayland/screen.ts';
import type { XSettings } from './x/settings.ts';
import type { Xwayland } from './xwayland.ts';

/** After this many runs in a row that fail before any client has a window, the waiting clients are turned away. */
const MOST_FRUITLESS_RUNS = 3;
const LONGEST_PREFIX = 1000;

export class X11Display {
  /** An X client has gone. */
  onClientLeft = (): void => {};
  private readonly watchers: Watcher[];
  private screen = FALLBACK_SCREEN;
  private look: XSettings = {};
  private titlePrefix = '';
  private xwayland: Xwayland | undefined;
  private isServing = false;
  private isClosed = false;
  private fruitlessRuns = 0;

  /** `path` is that of the apps' Wayland socket. Resolves with nothing, after a line that says why, if there can be none. */
  static async open(settings: RelaySettings, path: string, hasGpu: boolean): Promise<X11Display | undefined> {
    try {
      if (!isOnPath('Xwayland')) throw new Error(`Xwayland is not installed; ${xwaylandCure()}`);
      return new X11Display(settings, await claimDisplay(), () => sys().connectUnix(path), hasGpu);
    } catch (error) {
      settings.log.warn(`no X11: ${(error as Error).message}`);
      return undefined;
    }
  }

  private constructor(
    private readonly settings: RelaySettings,
    private readonly sockets: DisplaySockets,
    private readonly connect: () => number,
    private readonly hasGpu: boolean,
  ) {
    this.watchers = sockets.fds.map((fd) => watch(fd, READABLE, () => void this.serve()));
  }

  /** The X clients that have windows, if only unmapped ones. */
  get programs(): Program[] {
    return this.xwayland?.programs ?? [];
  }

  /** A client has connected and Xwayland is not ready yet. Whether that client is still there is not known. */
  get isStarting(): boolean {
    return this.isServing && !this.xwayland?.programs;
  }

  /** Java must be told the scale before it starts. It takes round trips, so a desktop must be there to answer. */
  async lookAtScreen(): Promise<void> {
    this.screen = await askForScreen(this.connect(), this.settings.protocols);
  }

  /** Leads the programs that get this environment here. */
  divert(env: NodeJS.ProcessEnv): void {
    env.DISPLAY = `:${this.sockets.number}`;
    env.XAUTHORITY = this.sockets.authority;
    // Java would wait for a frame to be put around each window.
    env._JAVA_AWT_WM_NONREPARENTING = '1';
    // Java sends what it has drawn only when its event loop next wakes, which can be 400 ms after a key. This way it
    // wakes often just after an event, and as seldom as ever when idle.
    env._AWT_POLL_ALG ??= '3';
    if (this.screen.scale > 1) env.J2D_UISCALE ??= `${this.screen.scale}`;
    // It would otherwise follow the size of the screen.
    env.XCURSOR_SIZE ??= '24';
  }

  /** The desktop's theme and fonts, for running apps too. */
  setLook(look: XSettings): void {
    this.look = look;
    this.xwayland?.announceLook();
  }

  /** The display half's. It adds that to the titles that cross, but cannot add it to the title bars that are drawn here. */
  setTitlePrefix(text: string): void {
    this.titlePrefix = text.slice(0, LONGEST_PREFIX);
    this.xwayland?.showTitlePrefix();
  }

  /** Ends Xwayland if it serves nobody. The next client would start it again. */
  rest(): void {
    if (this.programs.length === 0 && !this.isStarting) this.xwayland?.stop();
  }

  close(): void {
    this.isClosed = true;
    this.listen(false);
    this.xwayland?.stop();
  }

  private listen(isOn: boolean): void {
    for (const watcher of this.watchers) watcher.want(isOn && !this.isClosed ? READABLE : 0);
  }

  private async serve(): Promise<void> {
    const { settings, sockets, screen, hasGpu, connect } = this;
    this.listen(false);
    this.isServing = true;
    const { Xwayland } = await import('./xwayland.ts');
    if (this.isClosed) return;
    const onClientLeft = (): void => ((this.fruitlessRuns = 0), this.onClientLeft());
    const xwayland = (this.xwayland = new Xwayland({
      settings,
      sockets,
      screen,
      hasGpu,
      env: process.env,
      connect,
      look: () => this.look,
      titlePrefix: () => this.titlePrefix + settings.titlePrefix,
      onClientLeft,
    }));
    const reason = await xwayland.ended;
    const hasServed = xwayland.programs !== undefined;
    this.fruitlessRuns = !reason || xwayland.programs?.length ? 0 : this.fruitlessRuns + 1;
    this.xwayland = undefined;
    this.isServing = false;
    if (reason && !this.isClosed)
      settings.log.warn(
        hasServed
          ? `Xwayland has ended, and its apps with it: ${reason}; the next X11 app starts it again`
          : `Xwayland does not start: ${reason}; --debug shows what it says`,
      );
    // Those that are waiting would start it again and again.
    if (!hasServed || this.fruitlessRuns >= MOST_FRUITLESS_RUNS)
      for (const fd of sockets.fds) for (let peer; (peer = sys().accept(fd)) >= 0;) closeSync(peer);
    this.listen(true);
    this.onClientLeft();
  }
}

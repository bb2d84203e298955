// Gives each X app a lane for its windows, so that the desktop lists it by itself and Force Quit ends it alone.
import { delay, signallerOf } from '../../os/processes.ts';
import { NO_WAYLAND } from '../../peer/own-client.ts';
import { signalInRefusal } from '../../relay/protocols/force-quit.ts';
import type { XClient } from '../windows/clients.ts';
import { knowsPing, ping } from '../windows/ping.ts';
import type { Ready, Role, XWindow } from '../windows/window.ts';
import type { XConnection } from '../x/connection.ts';
import type { Lane } from './lane.ts';
import type { Switchboard } from './switchboard.ts';

/** Each is a process on the desktop's host. Further apps share the lane of the newest. */
const MOST_LANES = 64;
const MOST_PINGS = 64;
/** A window may close instead of answering, so the question is repeated. */
const [PING_MS, PAUSE_MS] = [2000, 10];

interface App {
  readonly lane: Lane;
  /** For the lane to be ready. */
  readonly waiting: Set<XWindow>;
  readonly signal: (signal: NodeJS.Signals) => void;
}

interface Windows {
  allWindows(): XWindow[];
  show(window: XWindow): void;
  hide(window: XWindow): void;
}

/** A process may have several connections to X. */
const keyOf = (client: XClient): number | XClient => client.process?.pid ?? client;

export class Apps {
  private readonly all = new Map<number | XClient, App>();

  constructor(
    private readonly x: XConnection,
    private readonly board: Switchboard,
    private readonly windows: Windows,
  ) {}

  /** The windows whose lane is not ready, as in a session that has no desktop. */
  get waiting(): XWindow[] {
    return [...this.all.values()].flatMap(({ waiting }) => [...waiting]);
  }

  /**
   * Puts a window's surface in its app's lane, or in that of its parent, which Wayland wants on the same connection.
   * If it returns false, the window is shown later.
   */
  house(window: Ready, parent: Role | undefined): boolean {
    const { board } = this;
    const { object } = window.mapping.surface;
    const shared = parent && board.laneOf(parent.surface.object);
    if (shared && !shared.isClosed) return (board.house(object, shared), true);
    const { lane, waiting } = this.appOf(window.client);
    if (lane.isReady) board.house(object, lane);
    else waiting.add(window);
    return lane.isReady;
  }

  private appOf(client: XClient): App {
    const { all } = this;
    const key = keyOf(client);
    const known = all.get(key) ?? (all.size >= MOST_LANES ? [...all.values()].at(-1) : undefined);
    if (known) return known;
    const waiting = new Set<XWindow>();
    const onReady = (): void => {
      for (const window of waiting) this.windows.show(window);
      waiting.clear();
    };
    const app: App = {
      waiting,
      lane: this.board.open(onReady, (reason) => {
        all.delete(key);
        if (reason?.includes(NO_WAYLAND)) this.x.onFault(new Error(reason));
        if (reason !== undefined) this.end(key, app, signalInRefusal(reason));
      }),
      signal: typeof key === 'number' ? signallerOf(key) : () => {},
    };
    const pongs: (() => void)[] = [];
    app.lane.onPing = (pong) => {
      if (pongs.push(pong) > MOST_PINGS) pongs.shift();
      else if (pongs.length === 1)
        void this.awaitLife(key, app.lane).then(() => pongs.splice(0).forEach((each) => each()));
    };
    all.set(key, app);
    return app;
  }

  /** A desktop offers Force Quit for an app that does not answer. One that cannot be asked counts as alive. */
  private async awaitLife(key: number | XClient, lane: Lane): Promise<void> {
    const { x, windows } = this;
    const canAnswer = (window: XWindow): boolean =>
      keyOf(window.client) === key && !!window.mapping?.role && knowsPing(x, window);
    for (let window; !lane.isClosed && (window = windows.allWindows().find(canAnswer)); await delay(PAUSE_MS))
      if (await ping(x, window, PING_MS)) return;
  }

  /** As a Wayland app would, it loses its connection to the display. Other apps' windows move out of its lane. */
  private end(key: number | XClient, app: App, signal: NodeJS.Signals | undefined): void {
    const { windows, board } = this;
    // A stopped app would keep SIGTERM pending for ever.
    if (signal) for (const name of [signal, 'SIGCONT'] as const) app.signal(name);
    const isOwn = ({ client }: XWindow): boolean => keyOf(client) === key;
    const housed = windows
      .allWindows()
      .filter(({ mapping }) => mapping?.role && board.laneOf(mapping.role.surface.object) === app.lane);
    for (const window of housed) windows.hide(window);
    const oneOfEach = new Map(
      windows.allWindows().flatMap((window) => (isOwn(window) ? [[window.client, window]] : [])),
    );
    for (const { id } of oneOfEach.values()) this.x.client.KillClient(id);
    for (const window of [...housed, ...app.waiting]) if (!isOwn(window)) windows.show(window);
  }
}

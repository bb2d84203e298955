// One run of Xwayland, with its two connections to the window manager.
//
//     X apps ── Xwayland ── Wayland ── bridge ── Wayland ── app half
//                  └─────────── X ── window manager ┘
import { closeSync } from 'node:fs';
import { Part } from '../flow/faults.ts';
import { sys } from '../native/sys.ts';
import { startLeashed, type Leashed } from '../os/leash.ts';
import type { MessageHooks } from '../peer/hooks.ts';
import type { RelaySettings } from '../relay/core/settings.ts';
import type { WlObject } from '../wayland/objects.ts';
import { Switchboard } from './apps/switchboard.ts';
import { Manager, type Program } from './manager.ts';
import type { DisplaySockets } from './sockets.ts';
import { Bridge } from './wayland/bridge.ts';
import { Buffers } from './wayland/buffers.ts';
import { shellOf } from './wayland/drawing.ts';
import { Registry } from './wayland/registry.ts';
import { Outputs, type Screen } from './wayland/screen.ts';
import { Surfaces } from './wayland/surfaces.ts';
import { Desk, monitorOf } from './windows/desk.ts';
import { XConnection } from './x/connection.ts';
import { takeCharge } from './x/identity.ts';
import type { XSettings } from './x/settings.ts';

/** How much of its stderr is kept, to say why it has ended. */
const LAST_WORDS = 2000;
/** It gives up when its Wayland socket is full, which a burst of pixmaps or windows can bring about. */
const SEND_BUFFER_BYTES = 4 * 1024 * 1024;

/** How long it gets to answer the window manager after a fault there. */
const ANSWER_MS = 5000;

export interface Launch {
  readonly settings: RelaySettings;
  readonly sockets: DisplaySockets;
  readonly env: NodeJS.ProcessEnv;
  readonly hasGpu: boolean;
  /** As it was last seen, so that Xwayland need not wait for it. */
  readonly screen: Screen;
  /** Returns a connection to the app half. */
  connect(): number;
  look(): XSettings;
  titlePrefix(): string;
  onClientLeft(): void;
}

export class Xwayland {
  /** Resolves with the reason, unless it was asked to stop. */
  readonly ended: Promise<string | undefined>;
  private end: (reason?: string) => void = () => {};
  private manager: Manager | undefined;
  private x: XConnection | undefined;

  constructor(private readonly launch: Launch) {
    this.ended = new Promise((resolve) => (this.end = resolve));
    const work = new Part('the X11 window manager', (error, persists) => this.recover(error, persists));
    work.run(() => this.run()).catch((error: Error) => this.end(error.message));
  }

  /** Nothing while it starts. */
  get programs(): Program[] | undefined {
    return this.manager?.programs;
  }

  announceLook(): void {
    this.manager?.setLook(this.launch.look());
  }

  showTitlePrefix(): void {
    this.manager?.setTitlePrefix(this.launch.titlePrefix());
  }

  stop(): void {
    this.end();
  }

  /** Its apps would end with it, so it goes on if the window manager still works. */
  private recover({ message }: Error, persists: boolean): void {
    if (persists || !this.manager) return this.end(message);
    const timer = setTimeout(() => this.end(message), ANSWER_MS);
    void this.x?.sync().then(() => clearTimeout(timer));
  }

  private async run(): Promise<void> {
    const { settings, screen, onClientLeft } = this.launch;
    const client = new Switchboard(() => this.launch.connect(), settings.protocols);
    const [wayland, x11] = [sys().socketPair(), sys().socketPair()];
    sys().growSendBuffer(wayland[1], SEND_BUFFER_BYTES);
    // If it has hung up, its exit says more.
    const bridge = new Bridge(client, wayland[0], (reason) => reason && this.end(reason));
    client.onLost = (reason) => this.end(reason);
    void this.ended.then(() => bridge.close());
    const listed = new Promise<void>((resolve) => client.sync(resolve));
    const onFault = (error: unknown): void => {
      settings.log.warn(`a fault in the X11 window manager: ${(error as Error).message}`);
      settings.log.debug((error as Error).stack ?? '');
    };
    const opened = XConnection.open(x11[0], this.ended, onFault);
    opened.catch(() => {});
    await this.spawn(wayland[1], x11[1]);
    await Promise.race([listed, this.ended]);

    if (!shellOf(client)) throw new Error('the desktop does not offer xdg_wm_base');
    const outputs = new Outputs(client);
    const registry = new Registry(bridge, outputs, monitorOf(screen, screen.scale));
    const buffers = new Buffers(client);
    void this.ended.then(() => buffers.close());
    const surfaces = new Surfaces(bridge, buffers, async () => this.x?.sync());
    const hooks: MessageHooks[] = [registry.hooks(), buffers.hooks(), surfaces.hooks()];
    const seats: WlObject[] = [];
    let latest = screen;
    registry.onSeat = (seat) => (seats.push(seat), this.manager?.useSeat(seat));
    outputs.onChange = () => ((latest = outputs.screen), this.manager?.follow(latest));
    bridge.start(hooks);

    const x = (this.x = await opened);
    if (!x) return;
    // Xwayland cannot wait for its compositor, but its clients can wait for it.
    bridge.onPause = (isPaused) => (isPaused ? x.client.GrabServer() : x.client.UngrabServer());
    x.onBusy = () => bridge.catchUp();
    const desk = new Desk(x, bridge, registry, latest, this.launch.titlePrefix());
    this.manager = new Manager(desk, surfaces, latest, this.launch.look(), onClientLeft);
    bridge.start([...hooks, ...this.manager.hooks]);
    for (const seat of seats) this.manager.useSeat(seat);
    takeCharge(x);
    settings.log.debug(`Xwayland serves :${this.launch.sockets.number}`);
  }

  /** Takes over the fds. */
  private async spawn(wayland: number, x11: number): Promise<void> {
    const { settings, sockets, env, hasGpu } = this.launch;
    const words = [
      ...[
        'Xwayland',
        `:${sockets.number}`,
        '-rootless',
        '-noreset',
        '-nolisten',
        'tcp',
        '-auth',
        sockets.authority,
      ],
      ...['-wm', '4', ...sockets.fds.flatMap((_, index) => ['-listenfd', `${5 + index}`])],
      ...(hasGpu ? [] : ['-shm']),
    ];
    let running: Leashed;
    try {
      sockets.restoreAuthority();
      running = await startLeashed(
        words,
        { ...env, WAYLAND_DISPLAY: undefined, WAYLAND_SOCKET: '3' },
        'pipe',
        [wayland, x11, ...sockets.fds],
      );
    } finally {
      for (const fd of [wayland, x11]) closeSync(fd);
    }
    let said = '';
    running.child.stderr?.on('data', (bytes: Buffer) => {
      said = (said + bytes.toString()).slice(-LAST_WORDS);
      settings.log.debug(`Xwayland says: ${bytes.toString().trim()}`);
    });
    void this.ended.then(() => running.kill());
    void running.status.then((status) => {
      const fatal = /Fatal server error:\s*(?:\(EE\) )?(.+)/.exec(said)?.[1];
      this.end(fatal ?? `its exit status was ${status}`);
    });
  }
}

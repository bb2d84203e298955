// What the connections on one end of a link have in common.
import type { ChildProcess } from 'node:child_process';
import { Meter } from '../../flow/meter.ts';
import { createTuner } from '../../link/compression-tuner.ts';
import type { Tuner } from '../../link/compression.ts';
import type { Link, Role } from '../../link/link.ts';
import type { Route } from '../../os/stand-in.ts';
import { VideoHint } from '../../picture/video-hint.ts';
import type { FileCarrier } from './file-carrier.ts';
import { Budget } from './limits.ts';
import type { RelaySettings } from './settings.ts';

/**
 * A connection's detail is its route, a side channel's is the channel of its connection, and that of
 * the app's stdio is the fd's number.
 */
export const Purpose = {
  connection: 1,
  side: 2,
  session: 3,
  stdio: 4,
  globals: 5,
  sound: 6,
  command: 7,
  desktop: 8,
  desktopStream: 9,
  microphone: 10,
} as const;

const SETTLE_MS = 2500;

/** Totals over the pictures that a half has sent. */
export interface Tally {
  frames: number;
  /** What their buffers hold. */
  pixelBytes: number;
  /** From a commit until the compositor wanted the next frame, less the way back. */
  lagMs: number;
  lagged: number;
  codec: string;
}

/** How sound is doing at the display half. */
export interface SoundReport {
  /** On top of the link's one-way time. */
  delayMs: number;
  /** In all. */
  gaps: number;
}

/** A half, or what `wlproxy doctor` imagines of one. */
export type Offerer = Pick<Half, 'role' | 'settings'> & Partial<Pick<Half, 'link'>>;

/** The globals of a half whose apps keep theirs from one compositor to the next. */
export interface LastingGlobals {
  /** Those that can be offered, each with its highest version. */
  readonly versions: ReadonlyMap<string, number>;
  /** Those that are offered whatever the compositor has. */
  readonly standing: readonly string[];
  /** Those that are never bound at a compositor. */
  readonly own: readonly string[];
}

export abstract class Half {
  /** These three are replaced together when a named session gets a new link. */
  link!: Link;
  tuner!: Tuner;
  videoHint!: VideoHint;
  /** Its apps outlive the link, and may be shown on any other desktop. */
  readonly detachable: boolean = false;
  readonly tally: Tally = { frames: 0, pixelBytes: 0, lagMs: 0, lagged: 0, codec: 'none' };
  /** In the app half. It is replaced every second while sound plays. */
  soundReport: SoundReport | undefined;
  readonly budget = new Budget();
  /** The surfaces that have video now, which share the link. */
  readonly videoSurfaces = new Set<unknown>();
  /** The surfaces that show a preview or video, with how many pixels are inexact and how many they have. */
  private readonly inexact = new Map<unknown, [pixels: number, all: number]>();
  /** In the display half, the ways to reach the compositor. Route 0 is its own socket. */
  readonly routes = new Map<number, Route>();
  /** In the display half: a silent link is waited for, so the windows are to show that. */
  veilsWindows = false;
  /** In the app half, the command that was given a connected socket. */
  oneshotApp: ChildProcess | undefined;
  /** With `--desktop=files`, on the present link. */
  files: FileCarrier | undefined;
  private holds = 0;
  private readonly said = new Set<string>();
  private readonly onIdle: (() => void)[] = [];

  constructor(
    readonly role: Role,
    link: Link,
    readonly settings: RelaySettings,
  ) {
    this.use(link);
  }

  protected use(link: Link): void {
    const { settings } = this;
    this.link = link;
    link.meter = new Meter(this.budget.chargeLink);
    this.tuner = createTuner(() => settings.compression, link, settings.threads);
    this.videoHint = new VideoHint(link.gauge, (byPhotographs) => {
      // `--video=none` asks for no hint either.
      if (settings.video && (settings.video.smooth || !settings.video.codec || byPhotographs)) return;
      this.warnOnce(
        'moving pictures have filled the link for some seconds; --smooth would show them sooner',
        byPhotographs ? ', and so would --video' : '',
      );
    });
  }

  /** Connections or transfers are open. */
  get busy(): boolean {
    return this.holds > 0;
  }

  async idle(): Promise<void> {
    if (this.busy) await new Promise<void>((resolve) => this.onIdle.push(resolve));
  }

  /** After the link's end: gives the compositor a moment to read the apps' last requests. */
  settled(): Promise<void> {
    return Promise.race([this.idle(), new Promise<void>((resolve) => setTimeout(resolve, SETTLE_MS))]);
  }

  /** Keeps the half busy until the returned function is called. */
  hold(): () => void {
    this.holds++;
    return () => {
      if (--this.holds === 0) for (const waiting of this.onIdle.splice(0)) waiting();
    };
  }

  /** Only in a named session. */
  readonly lastingGlobals?: LastingGlobals;

  /** In the app half: relays an app's connection, and takes over its fd. */
  abstract serve(fd: number, route?: number): void;

  warnOnce(text: string, detail: string = ''): void {
    if (!this.said.has(text)) this.settings.log.warn(text + detail);
    this.said.add(text);
  }

  setInexact(surface: unknown, pixels: number, all: number = 0): void {
    if (pixels > 0) this.inexact.set(surface, [Math.min(pixels, all), all]);
    else this.inexact.delete(surface);
  }

  /** From 0 to 1, of the surfaces that are not all exact. */
  get inexactShare(): number {
    const total = (index: number): number =>
      [...this.inexact.values()].reduce((sum, pair) => sum + pair[index], 0);
    return total(0) / Math.max(total(1), 1);
  }

  /** A picture has been sent. */
  count(pixelBytes: number, codec: string | undefined): void {
    this.tally.frames++;
    this.tally.pixelBytes += pixelBytes;
    this.tally.codec = codec ?? this.tally.codec;
  }
}

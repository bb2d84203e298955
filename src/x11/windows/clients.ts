// The programs that are connected to Xwayland, as far as they have windows. Nearly all have, if only unmapped ones.
import { readFileSync } from 'node:fs';
import { nowMs } from '../../flow/clock.ts';
import { factsOf, type ProcessFacts } from '../../os/processes.ts';
import type { XConnection } from '../x/connection.ts';
import type { Hints } from '../x/hints.ts';

const LOCAL_PID = 2;
const MOST_MESSAGES_A_SECOND = 100;
/** xclip has one window, and xsel two. */
const MOST_WINDOWS_OF_A_TOOL = 2;
const HIGHEST_DENSITY = 8;

function readOf(pid: number | undefined, file: string): string {
  try {
    return readFileSync(`/proc/${pid}/${file}`, 'latin1');
  } catch {
    return '';
  }
}

export class XClient {
  windowCount = 0;
  hasMapped = false;
  /** Nothing until Xwayland has said, or if the process is out of sight. */
  process: ProcessFacts | undefined;
  readonly known: Promise<void>;
  private messages = { since: -Infinity, count: 0 };
  private declared: { density?: number } | undefined;

  constructor(
    private readonly x: XConnection,
    readonly base: number,
  ) {
    this.known = x
      .ask<{ value: number[] }[]>((done) =>
        x.extensions.res.QueryClientIds([{ client: base, mask: LOCAL_PID }], done),
      )
      .then((ids) => void (this.process = factsOf(ids?.[0]?.value[0] ?? 0)));
  }

  /** A command such as xclip, which will never have the focus. */
  get isTool(): boolean {
    return !this.hasMapped && this.windowCount <= MOST_WINDOWS_OF_A_TOOL;
  }

  /** X does not say whether a text field has the focus, so the user can say that an app has none. */
  get wantsInputMethod(): boolean {
    return !`\0${readOf(this.process?.pid, 'environ')}`.includes('\0WLPROXY_X11_IME=no\0');
  }

  /** Whether one more of its messages may have an effect. Most become requests on the link, which all apps share. */
  admitsMessage(): boolean {
    const now = nowMs();
    if (now - this.messages.since > 1000) this.messages = { since: now, count: 0 };
    return ++this.messages.count <= MOST_MESSAGES_A_SECOND;
  }

  /**
   * How many pixels a window draws for each logical one. X has no way to say that. The toolkits that follow the scale
   * in XSETTINGS are those that synchronise their resizing, and Java follows a variable.
   */
  densityOf({ protocols }: Hints, scale: number): number {
    if (scale === 1) return 1;
    this.declared ??= { density: this.readDeclaredDensity() };
    return this.declared.density ?? (protocols.includes(this.x.atoms._NET_WM_SYNC_REQUEST) ? scale : 1);
  }

  private readDeclaredDensity(): number | undefined {
    const pid = this.process?.pid;
    const environment = `\0${readOf(pid, 'environ')}`;
    const variable = (name: string): number | undefined => {
      const value = Number(new RegExp(`\0${name}=(\\d+)`).exec(environment)?.[1]);
      return value >= 1 ? Math.min(value, HIGHEST_DENSITY) : undefined;
    };
    // Java 8, which cannot scale, has the library in a folder that is named after the architecture.
    const isJava = (): boolean => readOf(pid, 'maps').includes('/lib/libawt_xawt.so');
    return variable('WLPROXY_X11_SCALE') ?? (isJava() ? (variable('J2D_UISCALE') ?? 1) : undefined);
  }
}

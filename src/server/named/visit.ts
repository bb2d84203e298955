// One `wlproxy --session` command, as the keeper sees it: a link to a desktop, and the front that brought it.
import { ITEMS } from '../../desktop/items.ts';
import type { Channel } from '../../link/channel.ts';
import type { Link } from '../../link/link.ts';
import { fdTransport } from '../../link/transport.ts';
import { Purpose } from '../../relay/core/half.ts';
import { ControlChannel } from '../../session/control-channel.ts';
import { DETACHED, NAMED_SESSION } from '../../session/named.ts';
import type { Settings } from '../../session/settings.ts';
import { endAfterLongStall } from '../../session/stall.ts';
import { greet } from '../dial.ts';
import { Redialer } from '../redial.ts';
import { offerUdp } from '../udp.ts';
import type { AttachRequest, Line, Reply, Request } from './messages.ts';
import { MOST_QUEUED, type Reader } from './output.ts';

const MOST_EARLY_CHANNELS = 8 + ITEMS.length;
const INTRODUCTION_MS = 15_000;

export class Visit implements Reader {
  readonly control = new ControlChannel();
  /** Resolves with nothing if the link ends first. */
  readonly desktopId: Promise<string | undefined>;
  host: string | undefined;
  /** Nothing if its display half does not say. */
  titlePrefix: string | undefined;
  hasSound = false;
  finishing = false;
  /** That of its command, once that has ended. */
  status = 0;
  private readonly outputs: Channel[];
  private readonly early: (() => void)[] = [];
  private readonly redialer: Redialer;

  /** Takes the link's fds from the front, and greets the display half. */
  static async open(front: Line<Request, Reply>, request: AttachRequest, shared: Settings): Promise<Visit> {
    const { address, reconnectSeconds, control } = request;
    const settings = {
      ...shared,
      reconnectSeconds,
      control,
      audio: request.audio === true,
      seamless: request.seamless === true,
      desktop: ITEMS.filter((item) => request.desktop?.includes(item)),
      vsock: !('path' in address),
    };
    const [readFd, writeFd] = front.fds.splice(0);
    front.send({ type: 'taken' });
    const link = await greet(fdTransport(readFd, writeFd), address, settings);
    if (link.capabilities.has(NAMED_SESSION))
      return link.work.run(() => new Visit(link, front, request, settings));
    const refusal = "the wlproxy on the display's host is too old for --session; update it";
    link.abort(refusal);
    throw new Error(refusal);
  }

  private constructor(
    readonly link: Link,
    readonly front: Line<Request, Reply>,
    readonly request: AttachRequest,
    settings: Settings,
  ) {
    const { byLauncher, address } = request;
    this.control.connect(link.open(Purpose.session));
    endAfterLongStall(link);
    offerUdp(link, this.control, request);
    link.ways.onDeadStream = () => front.send({ type: 'lost' });
    this.outputs = byLauncher ? [1, 2].map((fd) => link.open(Purpose.stdio, fd)) : [];
    this.desktopId = new Promise((resolve) => {
      const timer = setTimeout(() => link.abort('the desktop has not said which it is'), INTRODUCTION_MS);
      const settle = (id?: string): void => (clearTimeout(timer), resolve(id));
      this.control.on('desktop', ({ id, host, titlePrefix }) => {
        if (typeof titlePrefix === 'string') this.titlePrefix = titlePrefix;
        this.host = String(host).slice(0, 64);
        settle(String(id));
      });
      void link.ended.then(() => settle());
    });
    link.onChannel = (channel, purpose, detail) => this.keep(channel, purpose, detail);
    this.redialer = new Redialer(link, address, settings);
    link.onDown = () => this.onLost();
    front.onMessage = (message) => message.type === 'move' && this.redialer.moveTo(String(message.socket));
    // A launcher's front goes with its login, which a link that can resume is to outlive.
    if (!byLauncher || link.terms.patienceSeconds === 0) void front.closed.then(() => link.abort(DETACHED));
    void link.ended.then((cause) => {
      const failed = cause && cause.message !== DETACHED;
      if (failed && !byLauncher) front.send({ type: 'error', message: cause.message });
      else front.send({ type: 'exit', status: failed ? 1 : cause ? 0 : this.status });
      front.end();
    });
  }

  onLost(): void {
    this.front.send({ type: 'lost' });
    this.redialer.retrySoon();
  }

  print(fd: number, bytes: Buffer): boolean {
    if (!this.link.live) return false;
    const channel = this.outputs.at(fd - 1);
    if (channel?.isOpen === false || (channel ?? this.front).queued > MOST_QUEUED) return false;
    if (channel) channel.write(Buffer.from(bytes));
    else this.front.send({ type: 'output', fd, base64: bytes.toString('base64') });
    return true;
  }

  /** Call this once a half has the link. */
  handOverChannels(): void {
    for (const handOver of this.early.splice(0)) handOver();
  }

  /** Delivers the last output and the status. */
  async finish(): Promise<void> {
    this.finishing = true;
    this.control.send({ type: 'exit', status: this.status });
    if (this.link.down) this.link.abort('the session has ended');
    await this.link.close();
  }

  /** The display half reports its globals at once, before it is known whether this link will show the windows. */
  private keep(channel: Channel, purpose: number, detail: number): void {
    if (this.early.length >= MOST_EARLY_CHANNELS) return channel.close();
    const arrived: Buffer[] = [];
    channel.listener = { data: (bytes) => void arrived.push(Buffer.from(bytes)), end() {} };
    this.early.push(() => {
      if (!channel.isOpen) return;
      this.link.onChannel?.(channel, purpose, detail);
      for (const bytes of arrived) channel.listener?.data(bytes);
    });
  }
}

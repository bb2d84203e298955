// The holder's dealings with its guests: it runs their commands over its link, and decides when to detach.
import { closeSync, rmSync } from 'node:fs';
import type { Desktop } from '../../client/desktop.ts';
import type { Channel } from '../../link/channel.ts';
import { RecordStream } from '../../link/records.ts';
import { sys } from '../../native/sys.ts';
import { listenOn, type Listener } from '../../os/sockets.ts';
import { FURTHER_COMMANDS, Kind, LONGEST_RECORD, prefixWarning } from '../../session/further-command.ts';
import { DETACHED, withWayBack } from '../../session/named.ts';
import { appId, type Session } from '../../session/session.ts';
import type { Settings } from '../../session/settings.ts';
import { answers } from '../../session/stall.ts';
import { Prompts } from '../../session/terminal/prompts.ts';
import type { Launcher } from '../launcher.ts';
import { FIRST_GUEST_FD, Talk, type FromGuest, type FromHolder, type Start } from './meeting.ts';
import { PromptRelay } from './prompts.ts';

/** A link is pinged every second, so one that was heard this recently need not be asked. */
const FRESH_MS = 1500;
const STAYING =
  'the windows stay, since other commands share the link; "wlproxy ctl detach" takes them all away';

class Guest extends Talk<FromGuest, FromHolder> {
  readonly pid: number;
  /** It has been told that it may send its command, and then that has come. */
  state: 'waiting' | 'ready' | 'running' = 'waiting';
  /** Brings its command's output. */
  channel: Channel | undefined;

  constructor(
    fd: number,
    readonly id: number,
  ) {
    const pid = sys().peerProcess(fd);
    super(fd);
    this.pid = pid;
  }
}

export class Holder {
  private readonly guests = new Set<Guest>();
  /** Those that have been dismissed too, until they have read all. */
  private readonly connected = new Set<Guest>();
  private readonly first: Guest;
  private readonly prompts = new PromptRelay(this.guests);
  private listener: Listener | undefined;
  private launcher: Launcher | undefined;
  private session: Session | undefined;
  /** Resolves when it is known whether this link can take commands. */
  private readonly settled: Promise<void>;
  private onSettled = (): void => {};
  private lastId = 0;
  /** The apps' connections are put down to the guest whose command was the latest when they came. */
  private readonly owners = new Map<string, Guest>();
  private latest: Guest;
  /** A guest has gone and left its command running. */
  private isLeftInCharge = false;

  /** `has` is what this login can meet of the needs of guests. */
  constructor(
    private readonly settings: Settings,
    private readonly place: string,
    private readonly has: readonly string[],
    private readonly start: Start,
  ) {
    sys().setCloseOnExec(FIRST_GUEST_FD);
    for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});
    this.settled = new Promise((resolve) => (this.onSettled = resolve));
    this.first = this.latest = this.welcome(FIRST_GUEST_FD);
    this.first.state = 'running';
    if (start.hasTerminal) Prompts.use(this.prompts);
  }

  /** Commands that start at the same moment are to share one login too. Returns false if another holder is first. */
  claimPlace(): boolean {
    if (this.listen() || this.start.beside) return true;
    this.first.send({ type: 'refused' });
    return false;
  }

  /** Call this before the link starts. */
  watch(desktop: Desktop): void {
    desktop.onAdmitted = (session, joined) => this.admitted(desktop, session, joined);
    desktop.onCommand = (channel, id) => this.relay(channel, id);
  }

  /** Resolves as `finishing` does, once the further guests have had their last words. */
  async serve(launcher: Launcher, { link }: Session, finishing: Promise<number>): Promise<number> {
    this.launcher = launcher;
    const told = link.ended.then((cause) => this.sendAway(cause));
    return finishing.finally(() => told);
  }

  private listen(): boolean {
    try {
      this.listener = listenOn({ path: this.place }, 'XDG_RUNTIME_DIR', this.settings.log);
    } catch (error) {
      this.settings.log.debug((error as Error).message);
      return false;
    }
    this.listener.accept((fd) =>
      sys().peerUser(fd) === process.geteuid?.() ? this.welcome(fd) : closeSync(fd),
    );
    return true;
  }

  /** A link that has only joined another is admitted again if it comes to show the windows. */
  private admitted({ sessions }: Desktop, session: Session, joined: boolean): void {
    if (!this.session) {
      this.first.send({ type: 'ready' });
      sessions.watchers.add(({ event, id }) => {
        if (event === 'connect') this.owners.set(id, this.latest);
        else if (event === 'disconnect') this.owners.delete(id);
        else if (event === 'link-lost') this.warnInFirstsPlace('the link was lost; waiting for it');
        else if (event === 'link-back') this.warnInFirstsPlace('the link is back');
        if (event === 'link-back') this.prompts.dismiss();
      });
    }
    this.session = session;
    if (joined || !session.link.capabilities.has(FURTHER_COMMANDS)) this.stopListening();
    else if (!this.listener) {
      // Whoever is there has lost the windows to us.
      rmSync(this.place, { force: true });
      this.listen();
    }
    this.onSettled();
  }

  private stopListening(): void {
    this.listener?.close();
    this.listener = undefined;
  }

  /** Our own stderr leads to the first guest. */
  private warnInFirstsPlace(text: string): void {
    if (!this.guests.has(this.first)) [...this.guests].at(0)?.send({ type: 'warning', text });
  }

  private welcome(fd: number): Guest {
    const guest = new Guest(fd, this.lastId++);
    this.guests.add(guest);
    this.connected.add(guest);
    guest.onMessage = (message) => {
      if (message.type === 'ask') void this.consider(guest, message.needs, message.titlePrefix);
      else if (message.type === 'run' && guest.state === 'ready')
        this.run(guest, message.command, message.x11);
      else if (message.type === 'keys')
        this.prompts.type(guest, Buffer.from(String(message.base64), 'base64'));
      else if (message.type === 'leave') this.leave(guest);
    };
    void guest.closed.then(() => (this.connected.delete(guest), this.leave(guest)));
    return guest;
  }

  private async consider(guest: Guest, needs: unknown, titlePrefix: string): Promise<void> {
    const refuse = (): void => this.dismiss(guest, { type: 'refused' });
    if (!Array.isArray(needs) || !needs.every((need) => this.has.includes(need as string))) return refuse();
    guest.send({ type: 'heard' });
    await this.settled;
    const link = this.listener && this.session?.link;
    if (!link?.live || link.down || (link.silentMs > FRESH_MS && !(await answers(link)))) return refuse();
    const text = prefixWarning(titlePrefix, this.settings.titlePrefix);
    if (text) guest.send({ type: 'warning', text });
    guest.state = 'ready';
    guest.send({ type: 'ready' });
  }

  private run(guest: Guest, command: string[], x11: boolean): void {
    guest.state = 'running';
    if (!command?.length) return;
    this.latest = guest;
    this.session?.control.send({ type: 'run', id: guest.id, command, x11 });
  }

  /** Takes a record only when the last has been sent, so a slow reader holds up its own channel and no other. */
  private relay(channel: Channel, id: number): void {
    const guest = [...this.guests].find(
      (one) => one.id === id && one !== this.first && one.state === 'running',
    );
    if (!guest || guest.channel) return channel.close();
    guest.channel = channel;
    let busy = false;
    const pass = (): void => {
      // What has come before the channel's end is all there will be.
      for (let record; !(busy && channel.isOpen) && (record = records.take());) {
        const [kind, rest] = [record[0], record.subarray(1)];
        if (kind === Kind.status) this.dismiss(guest, { type: 'exit', status: rest[0] ?? 1 });
        else if (kind === Kind.failure) this.dismiss(guest, { type: 'failure', text: rest.toString() });
        else if (kind === Kind.stdout || kind === Kind.stderr) {
          busy = true;
          guest.send(
            { type: 'output', fd: kind, base64: rest.toString('base64') },
            () => ((busy = false), pass()),
          );
        }
      }
    };
    const refuse = (error: Error): void => this.dismiss(guest, { type: 'failure', text: error.message });
    const records = new RecordStream(channel, LONGEST_RECORD, pass, refuse);
  }

  private dismiss(guest: Guest, last: FromHolder): void {
    this.guests.delete(guest);
    guest.channel?.close();
    guest.send(last);
    guest.socket.end();
  }

  /** The user has ended the guest. That detaches, unless it would take away what another command has opened. */
  private leave(guest: Guest): void {
    if (!this.guests.has(guest)) return;
    const { session, launcher } = this;
    if (guest.state !== 'running') return this.dismiss(guest, { type: 'refused' });
    // Nobody's command has started yet, and those who wait will log in by themselves.
    if (!launcher) process.exit(0);
    const isShared =
      session !== undefined &&
      (this.isLeftInCharge ||
        [...this.guests].some((other) => other !== guest && other.state !== 'waiting') ||
        [...session.half.connections.values()].some(
          (app) => app.windows.size > 0 && (this.owners.get(appId(session, app)) ?? this.first) !== guest,
        ));
    if (!isShared) return launcher.quit(0);
    this.isLeftInCharge = true;
    this.dismiss(guest, { type: 'remark', text: STAYING });
  }

  private async sendAway(cause: Error | undefined): Promise<void> {
    this.stopListening();
    const wayBack = this.launcher?.wayBack;
    const further = [...this.guests].filter((guest) => guest !== this.first);
    if (cause?.message === DETACHED && wayBack)
      for (const guest of this.guests) guest.send({ type: 'remark', text: `detached; ${wayBack}` });
    for (const guest of further) {
      if (guest.state === 'waiting') this.dismiss(guest, { type: 'refused' });
      else if (!cause || cause.message === DETACHED) this.dismiss(guest, { type: 'exit', status: 0 });
      else
        this.dismiss(guest, {
          type: 'failure',
          text: wayBack ? withWayBack(cause.message, wayBack) : cause.message,
        });
    }
    await Promise.all(
      [...this.connected].filter((guest) => guest !== this.first).map(({ closed }) => closed),
    );
  }
}

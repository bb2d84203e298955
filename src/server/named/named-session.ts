// The life of a named session: who shows its windows, who has joined them, and when it ends.
import { writeFileSync } from 'node:fs';
import { AUDIO, MICROPHONE } from '../../audio/capability.ts';
import { delay } from '../../os/processes.ts';
import { DetachableHalf } from '../../relay/detachable-half.ts';
import { ctlFolder, serveCtl } from '../../session/ctl-socket.ts';
import { prefixWarning } from '../../session/further-command.ts';
import { DETACHED } from '../../session/named.ts';
import { WANTED_X11 } from '../../session/seamless.ts';
import { Sessions } from '../../session/session.ts';
import type { Settings } from '../../session/settings.ts';
import { answers } from '../../session/stall.ts';
import { answerControlMessages, type Describe } from '../control-messages.ts';
import { wantsDesktop } from '../desktop.ts';
import { tellingLacks } from '../seamless.ts';
import { sendSound, wantsSound } from '../sound.ts';
import { Apps } from './apps.ts';
import { newLastOutput, noSuchSession } from './folders.ts';
import { FurtherCommand } from './further-command.ts';
import type { AttachRequest, Description, Line, Reply, Request } from './messages.ts';
import type { Output } from './output.ts';
import { Visit } from './visit.ts';

/** How long the front that has started the keeper gets to come. */
const FIRST_VISIT_MS = 15_000;
/** Nothing tells of a service that closes its last window, or of an X client that stops waiting for Xwayland. */
const POLL_MS = 1000;
/** How long the desktops get to take the last output. */
const FAREWELL_MS = 10_000;

export class NamedSession {
  /** Resolves when the process may exit. */
  readonly ended: Promise<void>;
  ending = false;
  private apps: Apps | undefined;
  /** The visit whose link shows the windows. The others have joined it. */
  private holder: Visit | undefined;
  private readonly visits = new Set<Visit>();
  private arriving = 0;
  /** Visits are let in one at a time. */
  private turn: Promise<unknown> = Promise.resolve();
  private closeCtl = (): void => {};
  private checks = 0;
  private readonly started = new Date();
  private since = this.started;
  private onEnded = (): void => {};

  constructor(
    public name: string,
    private readonly folder: string,
    private readonly settings: Settings,
    private readonly output: Output,
    private readonly describeHost: Describe,
  ) {
    this.ended = new Promise((resolve) => (this.onEnded = resolve));
    setTimeout(() => this.apps || this.endIfDeserted(), FIRST_VISIT_MS);
  }

  async receive(front: Line<Request, Reply>, request: AttachRequest): Promise<void> {
    this.arriving++;
    try {
      const visit = await Visit.open(front, request, this.settings);
      this.turn = this.turn
        .then(() => this.admit(visit))
        .catch((error: Error) => visit.link.abort(error.message));
      await this.turn;
    } finally {
      this.arriving--;
      this.endIfDeserted();
    }
  }

  describe(): Description {
    const attached = this.holder !== undefined && !this.holder.link.down;
    return {
      name: this.name,
      pid: process.pid,
      attached,
      desktop: (attached && this.holder?.host) || null,
      since: this.since.toISOString(),
      started: this.started.toISOString(),
      apps: this.apps?.describe() ?? [],
    };
  }

  end(): void {
    if (this.ending) return;
    this.ending = true;
    void this.windUp().finally(this.onEnded);
  }

  /** For `wlproxy sessions --log`, once this process has gone. */
  private saveOutput(): void {
    const { latest } = this.output;
    try {
      if (latest.length > 0) writeFileSync(newLastOutput(this.name), latest, { mode: 0o600 });
    } catch {
      // The disk may be full, and there is nobody to tell.
    }
  }

  private async windUp(): Promise<void> {
    const unwatched = !this.describe().attached;
    await this.apps?.end();
    this.output.drain();
    if (unwatched) this.saveOutput();
    const farewells = [...this.visits].map((visit) => visit.finish().then(() => visit.front.closed));
    await Promise.race([Promise.all(farewells), delay(FAREWELL_MS)]);
  }

  private async admit(visit: Visit): Promise<void> {
    const { link, request } = visit;
    const hasCommand = request.command.length > 0;
    const joins = await this.joinsHolder(visit);
    if (!link.live) return;
    if (this.ending) throw new Error(`the session ${this.name} has ended`);
    if (!this.apps && !hasCommand) throw noSuchSession(this.name);
    const asked = request.seamless === true && !request.byLauncher;
    const apps = await tellingLacks(visit, asked, this.settings.log, () => this.provideFor(visit));
    // A command that cannot be run must not take the windows from another desktop.
    const running = hasCommand ? await apps.run(visit, joins) : undefined;
    void running?.status.then((status) => {
      // A command that the user has ended with the session has not failed.
      if (!this.ending) visit.status = status;
      this.output.drain();
      if (visit !== this.holder) void visit.finish();
      this.endIfDeserted();
    });
    if (!link.live) return;
    if (!joins || !this.holder) this.attach(visit, apps);
    else if (visit.hasSound && !this.holder.link.capabilities.has(AUDIO))
      this.settings.log.warn(
        'no sound: the session was attached without it; detach, and attach with --audio',
      );
    else if (link.capabilities.has(MICROPHONE) && !this.holder.link.capabilities.has(MICROPHONE))
      this.settings.log.warn(
        'no microphone: the session was attached without it; detach, and attach with --microphone',
      );
    const warning = prefixWarning(visit.titlePrefix ?? '', this.holder?.titlePrefix ?? '');
    if (warning && visit !== this.holder) visit.print(2, Buffer.from(`wlproxy: ${warning}\n`));
    this.visits.add(visit);
    visit.control.on('run', ({ id, command, x11 }) => {
      if (typeof id !== 'number' || id !== id >>> 0) return;
      const further = new FurtherCommand(visit, id, command, x11 === true);
      this.arriving++;
      this.turn = this.turn
        .then(() => this.runFurther(visit, further, apps))
        .catch((error: Error) => further.fail(error.message))
        .finally(() => (this.arriving--, this.endIfDeserted()));
    });
    visit.control.send({ type: 'admitted', name: this.name, joined: visit !== this.holder });
    void link.ended.then((cause) => {
      this.visits.delete(visit);
      if (visit === this.holder && !this.ending) this.passOn(apps, cause?.message ?? DETACHED);
    });
  }

  private async runFurther(visit: Visit, further: FurtherCommand, apps: Apps): Promise<void> {
    const { byLauncher, command, x11 } = further.request;
    // A display half that has logged in could run it anyway. One that a server has only dialled could not.
    if (!byLauncher) throw new Error('only a desktop that has logged in to this host can run commands');
    if (command.length === 0) throw new Error('the request has no command');
    if (this.ending || visit !== this.holder)
      throw new Error(`the session ${this.name} is no longer attached`);
    if (x11) await apps.provideX11();
    const running = await apps.run(further, true);
    void running.status.then((status) => {
      this.output.drain();
      further.finish(this.ending ? 0 : status);
      this.endIfDeserted();
    });
  }

  /** The holder's link has ended. One that has joined it is on the same desktop, and shows the windows instead. */
  private passOn(apps: Apps, reason: string): void {
    const heir = [...this.visits].find(({ link, finishing }) => link.live && !link.down && !finishing);
    if (!heir) return this.detach(reason);
    this.holder = undefined;
    this.closeCtl();
    this.attach(heir, apps);
    heir.control.send({ type: 'admitted', name: this.name, joined: false });
  }

  /** With nobody attached there is nothing to decide, and the windows need not wait for a round trip. */
  private async joinsHolder(visit: Visit): Promise<boolean> {
    const { holder } = this;
    if (!holder) return false;
    const id = await visit.desktopId;
    return id !== undefined && (await answers(holder.link)) && id === (await holder.desktopId);
  }

  /** Starts whatever the visit wants and the session does not have yet. */
  private async provideFor(visit: Visit): Promise<Apps> {
    const { link, request } = visit;
    const { settings } = this;
    const asked = !request.byLauncher;
    const isFirst = !this.apps;
    const apps = this.apps ?? this.startApps(visit);
    visit.hasSound = wantsSound(link, asked && request.audio === true, settings.log);
    if (visit.hasSound) await apps.provideSound();
    const wantsX11 = request.x11 || link.capabilities.has(WANTED_X11);
    if (isFirst) {
      settings.x11 ||= wantsX11 && !settings.xwls;
      await apps.startServices();
    } else if (wantsX11) await apps.provideX11();
    if (wantsDesktop(link, asked && Boolean(request.desktop?.length), settings.log))
      await apps.provideDesktop(link);
    await apps.admitSnaps(request.env);
    return apps;
  }

  private startApps(visit: Visit): Apps {
    const half = new DetachableHalf(visit.link, this.settings);
    const apps = (this.apps = new Apps(half, this.settings, this.folder, this.output));
    half.onConnection = apps.room.onLeft = apps.onX11AppLeft = () => this.endIfDeserted();
    apps.desktop.attach(half);
    visit.handOverChannels();
    return apps;
  }

  private attach(visit: Visit, apps: Apps): void {
    const { settings } = this;
    const { half } = apps;
    const { link, control, request, hasSound } = visit;
    if (this.holder)
      this.detach(`the session ${this.name} was taken over by a desktop on ${visit.host ?? 'another host'}`);
    settings.choose(request.chosen ?? {});
    settings.stats = request.stats === true;
    settings.socket = 'path' in request.address ? request.address.path : undefined;
    apps.useAgent(request.env);
    if (half.link !== link) {
      half.link.abort(DETACHED);
      half.attach(link);
      apps.desktop.attach(half);
    }
    visit.handOverChannels();
    this.holder = visit;
    void visit.desktopId.then(() => visit === this.holder && apps.setTitlePrefix(visit.titlePrefix ?? ''));
    this.since = new Date();
    this.output.setReader(visit);

    const sessions = new Sessions(settings.log);
    const session = Object.assign(sessions.add(half, control, request.byLauncher), { name: this.name });
    sessions.on(session, 'link-lost', () => visit.onLost());
    sessions.watchers.add(({ event }) => event.startsWith('link-') && (this.since = new Date()));
    sessions.watchers.add(({ event }) => event === 'disconnect' && this.endIfDeserted());
    apps.room.letIn();
    if (hasSound && apps.sound) void sendSound(apps.sound, sessions, session);
    answerControlMessages(session, settings, this.describeHost);
    this.closeCtl = serveCtl(
      'server',
      sessions,
      settings,
      () => this.detach(DETACHED),
      ctlFolder(request.env),
    );
  }

  private detach(reason: string): void {
    for (const { link } of this.visits) link.abort(reason);
    this.holder = undefined;
    this.since = new Date();
    this.output.setReader(undefined);
    this.closeCtl();
  }

  /** Whatever may leave the session empty calls this, so that an idle one needs no timer. */
  private endIfDeserted(): void {
    const check = ++this.checks;
    const { apps } = this;
    const isCurrent = (): boolean => check === this.checks && this.arriving === 0 && !apps?.areComing;
    const look = async (): Promise<void> => {
      while (isCurrent()) {
        const deserted = (await apps?.lingering.isDeserted(isCurrent)) ?? true;
        if (deserted && isCurrent()) return this.end();
        if (!(this.holder && apps?.lingering.servesOnlyServices) && !apps?.lingering.awaitsXwayland) return;
        await delay(POLL_MS);
      }
    };
    void look();
  }
}

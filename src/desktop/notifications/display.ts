// Shows the other half's notifications. Each call to the desktop is made anew from checked fields, and the desktop's
// ids never cross, so the other half can touch only what it has shown itself.
import { Variant } from 'dbus-native';
import { nowMs } from '../../flow/clock.ts';
import type { Icon } from '../../native/icons.ts';
import { sha256 } from '../../native/random.ts';
import { delay } from '../../os/processes.ts';
import { raiseApp } from '../../relay/protocols/raising.ts';
import { onOwnerChange, onSignal, type Bus } from '../bus/bus.ts';
import { rateLimit, whole } from '../checks.ts';
import { checkedIcon } from '../icons/pixels.ts';
import { escaped, tagless } from '../markup.ts';
import type { DisplayContext, DisplaySide, DisplayVisit } from '../sides.ts';
import type { Fields } from '../wire.ts';
import {
  BURST,
  checkedNotice,
  Closed,
  DEFAULT,
  ICON_SIZE,
  MOST_STANDING,
  NOTIFICATIONS,
  Urgency,
  type Notice,
} from './notice.ts';

const PER_MINUTE = 60;
/** After a replacement. The app half meanwhile merges those that follow. */
const PAUSE_MS = 100;
/** How long a click entitles the other half to have a window raised. */
const CLICK_MS = 10_000;

interface Shown {
  /** The desktop's. */
  readonly id: number;
  readonly serial: number;
  readonly actions: Notice['actions'];
  token?: string;
}

/** Desktops give some keys a meaning, such as a field for a reply. */
const localKey = (key: string): string => (key === DEFAULT ? key : sha256(key).slice(0, 16));

function hintsOf({ urgency, transient, resident, progress }: Notice, icon: Icon | undefined): object {
  const image = icon && [icon.width, icon.height, icon.width * 4, true, 8, 4, icon.rgba];
  return {
    urgency: new Variant('y', urgency),
    ...(transient && { transient: new Variant('b', true) }),
    ...(resident && { resident: new Variant('b', true) }),
    ...(progress !== undefined && { value: new Variant('i', progress) }),
    ...(image && { 'image-data': new Variant('(iiibiiay)', image) }),
  };
}

class Notifier {
  /** By the other half's ids. */
  private readonly shown = new Map<unknown, Shown>();
  private readonly count = rateLimit('notifications', BURST, PER_MINUTE);
  private listening: Promise<Bus> | undefined;
  private bus: Bus | undefined;
  private service: { owner: string; capabilities: string[] } | undefined;
  /** The notification that is on its way to the desktop. */
  private showing: { id: number; withdrawn: boolean } | undefined;
  private click: { token: string; at: number } | undefined;

  constructor(
    private readonly visit: DisplayVisit,
    private readonly untrusted: boolean,
  ) {}

  async show(fields: Fields): Promise<void> {
    const id = whole(fields.id, 'an id', 1, 2 ** 32 - 1);
    const serial = whole(fields.serial ?? 0, 'a serial', 0, Number.MAX_SAFE_INTEGER);
    const [notice, icon] = [checkedNotice(fields), checkedIcon(fields.icon, ICON_SIZE)];
    if (this.showing) throw new Error('notifications must come one at a time');
    const isNew = !this.shown.has(id);
    if (isNew) this.count();
    const showing = (this.showing = { id, withdrawn: false });
    try {
      await this.notify(id, serial, notice, icon);
      if (showing.withdrawn) this.close(id);
      if (this.shown.size > MOST_STANDING) this.close([...this.shown.keys()][0]);
      if (!isNew) await delay(PAUSE_MS);
    } catch (error) {
      if (this.visit.wire.isOpen)
        this.visit.half.warnOnce(
          'no notifications: nothing on this desktop shows them; start a service that does',
          ` (${(error as Error).message})`,
        );
      throw new Error('the desktop shows no notifications');
    } finally {
      this.showing = undefined;
    }
  }

  close(id: unknown): void {
    if (this.showing && this.showing.id === id) this.showing.withdrawn = true;
    const shown = this.shown.get(id);
    if (!shown) return;
    this.shown.delete(id);
    this.bus
      ?.invoke({ ...NOTIFICATIONS, member: 'CloseNotification', signature: 'u', body: [shown.id] })
      .catch(() => {});
  }

  raise(channel: unknown): void {
    const { click } = this;
    this.click = undefined;
    const connection = [...this.visit.half.connections].find(({ channel: { id } }) => id === channel);
    if (connection && click && nowMs() - click.at < CLICK_MS)
      connection.work.attempt(() => raiseApp(connection, click.token));
  }

  /** Their buttons would do nothing any more. The others stay to be read. */
  end(): void {
    for (const [id, { actions }] of this.shown) if (actions.length > 0) this.close(id);
  }

  private async notify(id: number, serial: number, notice: Notice, icon: Icon | undefined): Promise<void> {
    const bus = await (this.listening ??= this.listen());
    const { capabilities } = (this.service ??= {
      capabilities: await bus.invoke<string[]>({ ...NOTIFICATIONS, member: 'GetCapabilities' }),
      owner: await bus.getNameOwner(NOTIFICATIONS.destination),
    });
    const { host } = this.visit;
    const actions = new Map([[DEFAULT, ''], ...notice.actions]);
    // It would break through Do Not Disturb.
    if (this.untrusted) notice = { ...notice, urgency: Math.min(notice.urgency, Urgency.normal) };
    const body = [
      tagless(`${notice.app || 'An app'} (${host})`),
      this.shown.get(id)?.id ?? 0,
      '',
      // Not every desktop shows the app's name, and a long summary loses its end.
      tagless(`[${host}] ${notice.summary}`),
      capabilities.includes('body-markup') ? escaped(notice.body) : tagless(notice.body),
      capabilities.includes('actions')
        ? [...actions].flatMap(([key, label]) => [
            localKey(key),
            tagless(label) || (key === DEFAULT ? 'Show' : ''),
          ])
        : [],
      hintsOf(notice, icon),
      notice.timeout,
    ];
    // A promise would settle only after a signal that has come together with the answer.
    await new Promise<void>((resolve, reject) =>
      bus.invoke(
        { ...NOTIFICATIONS, member: 'Notify', signature: 'susssasa{sv}i', body },
        (error, local: number) => {
          if (error) return reject(error);
          this.shown.set(id, { id: local, serial, actions: notice.actions });
          resolve();
        },
      ),
    );
  }

  private async listen(): Promise<Bus> {
    const { wire } = this.visit;
    const bus = (this.bus = await this.visit.bus());
    const on = (
      member: string,
      listener: (id: unknown, shown: Shown, value: unknown) => void,
    ): Promise<void> =>
      onSignal(bus, NOTIFICATIONS.interface, member, ({ sender, body: [local, value] }) => {
        const found = sender === this.service?.owner && [...this.shown].find(([, { id }]) => id === local);
        if (found) listener(...found, value);
      });
    const closed = (id: unknown, reason: unknown): void => {
      wire.tell('closed', { id, serial: this.shown.get(id)?.serial, reason: Number(reason) });
      this.shown.delete(id);
    };
    await Promise.all([
      on('NotificationClosed', (id, _, reason) => closed(id, reason)),
      on('ActivationToken', (_, shown, token) => (shown.token = String(token))),
      on('ActionInvoked', (id, shown, local) => {
        const key = [DEFAULT, ...shown.actions.map(([key]) => key)].find((key) => localKey(key) === local);
        const { token = '' } = shown;
        shown.token = undefined;
        if (key === DEFAULT) this.click = { token, at: nowMs() };
        if (key !== undefined) wire.tell('action', { id, key, token });
      }),
      // The next service gives the same ids to other programs' notifications.
      onOwnerChange(bus, (name, owner) => {
        if (name !== NOTIFICATIONS.destination || owner === this.service?.owner) return;
        this.service = undefined;
        for (const id of this.shown.keys()) closed(id, Closed.otherwise);
      }),
    ]);
    return bus;
  }
}

export const open =
  ({ untrusted }: DisplayContext): DisplaySide =>
  (visit) => {
    const [{ wire }, notifier] = [visit, new Notifier(visit, untrusted)];
    wire.on('show', (fields) => notifier.show(fields));
    wire.on('close', ({ id }) => notifier.close(id));
    wire.on('raise', ({ connection }) => notifier.raise(connection));
    void wire.ended.then(() => notifier.end());
  };

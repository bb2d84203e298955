// One icon of an app. Whatever it signals, it is read again, and sent whole if it has changed. So a new desktop needs
// no history, and a slow link holds one state at most.
import { Variant } from 'dbus-native';
import { delay } from '../../os/processes.ts';
import type { Bus } from '../bus/bus.ts';
import type { AppContext } from '../sides.ts';
import type { Fields, Wire } from '../wire.ts';
import { GESTURES, ITEM, MENU, MENU_EVENTS } from './names.ts';
import { itemFields, readMenu, readProperties, themeFolders, type Address } from './reading.ts';

/** Between two readings. The changes that come meanwhile count as one. */
const PAUSE_MS = 100;

type Part = 'menu' | 'item';

export class FollowedItem {
  private readonly stale = new Set<Part>(['menu', 'item']);
  private properties: Fields = {};
  private state: Partial<Record<Part, object>> = {};
  private sent: Partial<Record<Part, string>> = {};
  private wire: Wire | undefined;
  private work: Promise<unknown> = Promise.resolve();
  private next: Promise<void> | undefined;

  constructor(
    readonly id: number,
    /** Its destination is a unique name. */
    readonly address: Address,
    private readonly bus: Bus,
    private readonly context: AppContext,
  ) {}

  get menu(): Address | undefined {
    const { Menu: path } = this.properties;
    return typeof path === 'string' && /^\/\w/.test(path) && path !== '/NO_DBUSMENU'
      ? { ...this.address, path }
      : undefined;
  }

  showOn(wire: Wire | undefined): void {
    [this.wire, this.sent] = [wire, {}];
    void this.update();
  }

  end(): void {
    this.wire?.tell('gone', { id: this.id });
    this.wire = undefined;
  }

  /** Resolves when the desktop has what the app has now. */
  update(part?: Part): Promise<void> {
    if (part) this.stale.add(part);
    if (this.next) return this.next;
    this.next = this.work.then(async () => {
      this.next = undefined;
      await this.refresh().catch((error: Error) => this.context.log.debug(`a tray icon: ${error.message}`));
    });
    this.work = this.next.then(() => delay(PAUSE_MS));
    return this.next;
  }

  /** The app's error goes back, since a desktop then opens the menu instead. */
  async gesture({ member, args }: Fields): Promise<void> {
    if (typeof member !== 'string' || !Object.hasOwn(GESTURES, member)) throw new Error('an unknown gesture');
    const types = Object.values(GESTURES[member as keyof typeof GESTURES]);
    const body = types.map((type, index) =>
      type === 's' ? String((args as unknown[])[index]) : Number((args as unknown[])[index]) | 0,
    );
    await this.bus.invoke({
      ...this.address,
      interface: ITEM.interface,
      member,
      signature: types.join(''),
      body,
    });
  }

  async event({ entry, event, time }: Fields): Promise<void> {
    if (MENU_EVENTS.includes(event))
      await this.askMenu('Event', 'isvu', [
        Number(entry) | 0,
        event,
        new Variant('i', 0),
        Number(time) >>> 0,
      ]);
  }

  /** Some apps fill a menu only as it opens. */
  async prepare({ entry }: Fields): Promise<void> {
    if (await this.askMenu('AboutToShow', 'i', [Number(entry) | 0])) this.stale.add('menu');
    await this.update();
  }

  private askMenu(member: string, signature: string, body: unknown[]): PromiseLike<unknown> | undefined {
    return this.menu && this.bus.invoke({ ...this.menu, interface: MENU.interface, member, signature, body });
  }

  private async refresh(): Promise<void> {
    const { bus, context, stale, state } = this;
    if (!this.wire?.isOpen) return;
    if (stale.delete('item') || !state.item) {
      const before = this.menu?.path;
      this.properties = await readProperties(bus, this.address);
      if (this.menu?.path !== before) stale.add('menu');
      state.item = { ...(await itemFields(this.properties, context)), hasMenu: Boolean(this.menu) };
    }
    if (stale.delete('menu') && this.menu) {
      const entries = await readMenu(bus, this.menu, themeFolders(this.properties), context).catch(
        () => undefined,
      );
      if (entries) state.menu = { entries };
    }
    // The desktop reads the menu as soon as it sees the icon.
    await Promise.all((['menu', 'item'] as const).map((part) => this.send(part)));
  }

  private async send(part: Part): Promise<void> {
    const [{ wire, sent }, text] = [this, JSON.stringify(this.state[part])];
    if (!wire || text === sent[part]) return;
    await wire.call(part, { id: this.id, ...this.state[part] });
    sent[part] = text;
  }
}

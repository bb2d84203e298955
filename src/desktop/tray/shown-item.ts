// One icon on the desktop's bus. It has a connection of its own, since only the end of that takes it out of a tray.
import { isDeepStrictEqual } from 'node:util';
import { defineInterface, type DefinedInterface, type MethodDefinition } from 'dbus-native';
import { delay } from '../../os/processes.ts';
import { connectDesktopBus, type Bus } from '../bus/bus.ts';
import { line, rateLimit, text } from '../checks.ts';
import { checkedIcon } from '../icons/pixels.ts';
import { tagless } from '../markup.ts';
import type { DisplayVisit } from '../sides.ts';
import type { Fields } from '../wire.ts';
import { GESTURES, ICON_SIZE, ITEM, LONGEST_LABEL, LONGEST_TIP, MENU, WATCHER } from './names.ts';
import { checkedEntries, ShownMenu } from './shown-menu.ts';

/** How long the desktop is kept waiting for an app. */
const ANSWER_MS = 500;
/** The first of each is the default. */
const CATEGORIES = ['ApplicationStatus', 'Communications', 'SystemServices', 'Hardware'];
const STATES = ['Active', 'Passive', 'NeedsAttention'];
const PIXMAPS = 'a(iiay)';

/** Each property's type, and the signal for its change. */
const PROPERTIES = {
  Id: ['s'],
  Category: ['s'],
  ItemIsMenu: ['b'],
  Menu: ['o', 'NewMenu'],
  Status: ['s', 'NewStatus'],
  Title: ['s', 'NewTitle'],
  ToolTip: [`(s${PIXMAPS}ss)`, 'NewToolTip'],
  IconPixmap: [PIXMAPS, 'NewIcon'],
  AttentionIconPixmap: [PIXMAPS, 'NewAttentionIcon'],
  OverlayIconPixmap: [PIXMAPS, 'NewOverlayIcon'],
};
type Values = Record<keyof typeof PROPERTIES, unknown>;
/** Trays ask for them, and would open the files that most of them name. */
const EMPTY = [
  'IconAccessibleDesc',
  'AttentionAccessibleDesc',
  'IconName',
  'AttentionIconName',
  'OverlayIconName',
  'AttentionMovieName',
  'IconThemePath',
];

function pixmapsOf(field: unknown): unknown[] {
  const icon = checkedIcon(field, ICON_SIZE);
  if (!icon) return [];
  const { width, height, rgba } = icon;
  const argb = rgba.map((_, at) => rgba[at % 4 === 0 ? at + 3 : at - 1]);
  return [[width, height, argb]];
}

export function checkedValues(fields: Fields, host: string): Values {
  const [name, title, tipTitle] = ['name', 'title', 'tipTitle'].map((field) =>
    line(fields[field], 'a title', LONGEST_LABEL),
  );
  const marked = (words: string): string => tagless(`${words || name || 'An app'} (${host})`);
  return {
    // A desktop keeps its settings under this, and looks for an icon of that name.
    Id: `wlproxy-${host}-${name}`.replace(/[^\w.-]/g, '_'),
    Category: CATEGORIES.find((known) => known === fields.category) ?? CATEGORIES[0],
    ItemIsMenu: fields.isMenu === true,
    Menu: fields.hasMenu ? MENU.path : '/NO_DBUSMENU',
    Status: STATES.find((known) => known === fields.status) ?? STATES[0],
    Title: marked(title),
    ToolTip: ['', [], marked(tipTitle || title), tagless(text(fields.tipBody, 'a tooltip', LONGEST_TIP))],
    IconPixmap: pixmapsOf(fields.icon),
    AttentionIconPixmap: pixmapsOf(fields.attention),
    OverlayIconPixmap: pixmapsOf(fields.overlay),
  };
}

export class ShownItem {
  private readonly menu = new ShownMenu((type, fields) => this.ask(type, fields));
  private readonly count = rateLimit('changes of a tray icon', 60, 1500);
  private readonly service: DefinedInterface;
  private readonly bus: Promise<Bus>;
  private values: Values | undefined;

  constructor(
    private readonly id: number,
    private readonly visit: DisplayVisit,
  ) {
    const methods = Object.entries(GESTURES).map(([member, args]): [string, MethodDefinition] => [
      member,
      { in: args, handler: (given: object) => this.ask('gesture', { member, args: Object.values(given) }) },
    ]);
    const described = Object.entries(PROPERTIES);
    this.service = defineInterface({
      name: ITEM.interface,
      methods: Object.fromEntries(methods),
      properties: Object.fromEntries([
        ...described.map(([name, [type]]) => [
          name,
          { type, access: 'read', get: () => this.values?.[name as keyof Values] },
        ]),
        ...EMPTY.map((name) => [name, { type: 's', access: 'read', value: '' }]),
        ['WindowId', { type: 'i', access: 'read', value: 0 }],
      ]),
      signals: {
        ...Object.fromEntries(described.flatMap(([, [, signal]]) => (signal ? [[signal, {}]] : []))),
        NewStatus: { args: { status: 's' } },
      },
    });
    this.bus = connectDesktopBus(visit.half.settings.log).then(async (bus) => {
      await Promise.all([bus.export(ITEM.path, this.service), bus.export(MENU.path, this.menu.service)]);
      return bus;
    });
    this.bus.catch(() => {});
  }

  async setMenu({ entries }: Fields): Promise<void> {
    this.count();
    const checked = checkedEntries(entries);
    await this.bus;
    this.menu.set(checked);
  }

  async set(fields: Fields): Promise<void> {
    this.count();
    const values = checkedValues(fields, this.visit.host);
    await this.bus;
    const before = this.values;
    this.values = values;
    if (!before) return this.register();
    for (const name of Object.keys(PROPERTIES) as (keyof Values)[]) {
      const [, signal] = PROPERTIES[name];
      if (signal && !isDeepStrictEqual(before[name], values[name])) this.service.emit[signal](values.Status);
    }
  }

  /** If there is no watcher now, this is called again when one comes. */
  register(): void {
    if (!this.values) return;
    this.bus
      .then((bus) =>
        bus.invoke({ ...WATCHER, member: 'RegisterStatusNotifierItem', signature: 's', body: [bus.name] }),
      )
      .catch((error: Error) => this.visit.half.settings.log.debug(`a tray icon: ${error.message}`));
  }

  close(): void {
    this.bus.then((bus) => bus.close()).catch(() => {});
  }

  /** A click on a dead link is dropped, so that it does not take effect long after. */
  private async ask(type: string, fields: object): Promise<void> {
    const { half, wire } = this.visit;
    if (half.link.down) return;
    const answer = wire.call(type, { id: this.id, ...fields }).catch(() => {
      throw Object.assign(new Error('the app does not take this'), {
        dbusName: 'org.freedesktop.DBus.Error.UnknownMethod',
      });
    });
    await Promise.race([answer, delay(ANSWER_MS + half.link.gauge.roundTripMs)]);
  }
}

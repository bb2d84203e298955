// Serves org.freedesktop.Notifications to the apps. Only the hints that are read here have any effect.
import { defineInterface, toPlain, type HandlerContext } from 'dbus-native';
import { ownName } from '../bus/bus.ts';
import { loadIcon, type Icon } from '../icons/load.ts';
import { iconOfRaster } from '../icons/pixels.ts';
import { withoutMarkup } from '../markup.ts';
import type { AppContext, AppSide } from '../sides.ts';
import type { Fields } from '../wire.ts';
import { Board } from './board.ts';
import { checkedNotice, Closed, ICON_SIZE, NOTIFICATIONS, Urgency, type Notice } from './notice.ts';
import { servePortalNotifications } from './portal.ts';
import { lineageOf } from './senders.ts';

/** Many apps send markup whatever this says, so all are told to, and it is taken out. */
const CAPABILITIES = ['actions', 'body', 'body-markup', 'icon-static', 'persistence'];

interface Call {
  app: string;
  replaces: number;
  icon: string;
  summary: string;
  body: string;
  actions: string[];
  hints: unknown;
  timeout: number;
}

const within = (value: unknown, most: number): number | undefined =>
  Number.isInteger(value) ? Math.max(0, Math.min(most, value as number)) : undefined;

function noticeOf({ app, summary, body, actions, timeout }: Call, hints: Fields): Notice {
  return checkedNotice({
    app,
    summary,
    body: withoutMarkup(body),
    actions: actions.flatMap((label, index) => (index % 2 ? [[actions[index - 1], label]] : [])),
    urgency: within(hints.urgency, Urgency.critical),
    timeout: Math.max(-1, timeout),
    transient: Boolean(hints.transient),
    resident: Boolean(hints.resident),
    progress: within(hints.value, 100),
  });
}

function iconOfData(data: unknown[]): Icon | undefined {
  const [width, height, stride, , bits, channels] = data as number[];
  if (bits !== 8 || (channels !== 3 && channels !== 4)) return undefined;
  const order = [0, 1, 2, 3].slice(0, channels);
  return iconOfRaster({ width, height, stride, order, bytes: data[6] as Buffer }, ICON_SIZE);
}

async function iconOf(named: string, hints: Fields, { env }: AppContext): Promise<Icon | undefined> {
  const images = ['image-data', 'image_data', 'image-path', 'image_path'].map((name) => hints[name]);
  for (const source of [...images, named, hints.icon_data, hints['desktop-entry']]) {
    const icon =
      typeof source === 'string'
        ? await loadIcon(source, ICON_SIZE, env)
        : Array.isArray(source) && iconOfData(source);
    if (icon) return icon;
  }
  return undefined;
}

export async function start(context: AppContext): Promise<AppSide> {
  const [bus, board] = [await context.bus(), new Board()];
  const notify = async (call: Call, { sender = '' }: HandlerContext): Promise<number> => {
    const hints = toPlain<Fields>(call.hints);
    const [notice, id] = [noticeOf(call, hints), board.idFor(call.replaces)];
    await board.show(id, {
      notice,
      icon: iconOf(call.icon, hints, context),
      lineage: lineageOf(bus, sender),
      onAction(key, token) {
        if (!notice.actions.some(([known]) => known === key)) return;
        if (token) emit.ActivationToken(id, token);
        emit.ActionInvoked(id, key);
      },
      onClosed: (reason) => emit.NotificationClosed(id, reason),
    });
    return id;
  };
  const service = defineInterface({
    name: NOTIFICATIONS.interface,
    methods: {
      Notify: {
        in: {
          app: 's',
          replaces: 'u',
          icon: 's',
          summary: 's',
          body: 's',
          actions: 'as',
          hints: 'a{sv}',
          timeout: 'i',
        },
        out: { id: 'u' },
        handler: notify,
      },
      CloseNotification: {
        in: { id: 'u' },
        handler: ({ id }: { id: number }) => board.close(id, Closed.byApp),
      },
      GetCapabilities: { out: { capabilities: 'as' }, handler: () => CAPABILITIES },
      GetServerInformation: {
        out: { name: 's', vendor: 's', version: 's', specification: 's' },
        handler: () => ({ name: 'wlproxy', vendor: 'wlproxy', version: '1', specification: '1.2' }),
      },
    },
    signals: {
      NotificationClosed: { args: { id: 'u', reason: 'u' } },
      ActionInvoked: { args: { id: 'u', key: 's' } },
      ActivationToken: { args: { id: 'u', token: 's' } },
    },
  });
  const { emit } = service;
  await bus.export(NOTIFICATIONS.path, service);
  await Promise.all([ownName(bus, NOTIFICATIONS.destination), servePortalNotifications(bus, board, context)]);
  return { attach: (visit) => board.attach(visit) };
}

// Takes the apps' requests to keep the screen awake. Only the oldest crosses, since one is enough.
import { defineInterface, toPlain, type HandlerContext } from 'dbus-native';
import { onOwnerChange, ownName } from '../bus/bus.ts';
import { openRequest, Outcome, servePortal } from '../bus/portal.ts';
import type { AppContext, AppSide } from '../sides.ts';
import type { Wire } from '../wire.ts';
import { LONGEST_REASON, PORTAL_IDLE, SCREEN_SAVER } from './names.ts';

const MOST_REQUESTS = 256;

interface Request {
  sender: string | undefined;
  app: string;
  reason: string;
  onEnd?: () => void;
}

export async function start(context: AppContext): Promise<AppSide> {
  const bus = await context.bus();
  const requests = new Map<number, Request>();
  let lastCookie = 0;
  let wire: Wire | undefined;
  let told: Request | undefined;

  const tell = (): void => {
    const [oldest] = requests.values();
    if (oldest === told) return;
    told = oldest;
    if (oldest) wire?.tell('awake', { app: oldest.app, reason: oldest.reason });
    else wire?.tell('rest');
  };
  const add = ({ sender }: HandlerContext, app: unknown, reason: unknown): number => {
    if (requests.size >= MOST_REQUESTS) throw new Error(`at most ${MOST_REQUESTS} requests may stand`);
    const short = (value: unknown): string =>
      typeof value === 'string' ? value.slice(0, LONGEST_REASON) : '';
    requests.set(++lastCookie, { sender, app: short(app), reason: short(reason) });
    tell();
    return lastCookie;
  };
  const end = (cookie: number): void => {
    requests.get(cookie)?.onEnd?.();
    requests.delete(cookie);
    tell();
  };

  await onOwnerChange(bus, (name, owner) => {
    for (const [cookie, { sender }] of requests) if (!owner && sender === name) end(cookie);
  });
  for (const path of [SCREEN_SAVER.path, '/ScreenSaver']) {
    const methods = {
      Inhibit: {
        in: { app: 's', reason: 's' },
        out: { cookie: 'u' },
        handler: ({ app, reason }: Record<string, unknown>, caller: HandlerContext) =>
          add(caller, app, reason),
      },
      UnInhibit: { in: { cookie: 'u' }, handler: ({ cookie }: { cookie: number }) => end(cookie) },
    };
    await bus.export(path, defineInterface({ name: SCREEN_SAVER.interface, methods }));
  }
  await ownName(bus, SCREEN_SAVER.destination);
  await servePortal(bus, 1, {
    name: 'org.freedesktop.portal.Inhibit',
    methods: {
      Inhibit: {
        in: { window: 's', flags: 'u', options: 'a{sv}' },
        out: { handle: 'o' },
        handler({ flags, options }: { flags: number; options: unknown }, caller) {
          // The other flags would keep the user from logging out or suspending.
          const cookie = flags & PORTAL_IDLE ? add(caller, '', toPlain<Request>(options).reason) : 0;
          const request = openRequest(bus, caller, options, () => end(cookie));
          request.respond(cookie ? Outcome.done : Outcome.failed);
          if (cookie) (requests.get(cookie) as Request).onEnd = request.remove;
          else request.remove();
          return request.handle;
        },
      },
    },
  });
  return {
    attach(visit) {
      [wire, told] = [visit.wire, undefined];
      tell();
    },
  };
}

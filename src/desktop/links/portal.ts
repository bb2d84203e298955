// The portal's OpenURI, which GTK 4 and sandboxed apps prefer. It is asked for files too, and those open on this host.
import { readlinkSync } from 'node:fs';
import { dirname } from 'node:path';
import { pathToFileURL } from 'node:url';
import { toPlain, type HandlerContext } from 'dbus-native';
import type { Bus } from '../bus/bus.ts';
import { openRequest, Outcome, servePortal } from '../bus/portal.ts';

export async function serveOpenUri(
  bus: Bus,
  open: (uri: string, token: unknown) => Promise<void>,
): Promise<void> {
  const method = <T>(type: string, uriOf: (target: T, caller: HandlerContext) => string) => ({
    in: { window: 's', target: type, options: 'a{sv}' },
    out: { handle: 'o' },
    handler({ target, options }: { target: T; options: unknown }, caller: HandlerContext): string {
      const uri = uriOf(target, caller);
      const request = openRequest(bus, caller, options);
      void open(uri, toPlain<Record<string, unknown>>(options).activation_token)
        .then(
          () => Outcome.done,
          () => Outcome.failed,
        )
        .then((outcome) => (request.respond(outcome), request.remove()));
      return request.handle;
    },
  });
  const pathOf = (index: number, { message }: HandlerContext): string =>
    readlinkSync(`/proc/self/fd/${message?.fds?.[index]}`);
  await servePortal(bus, 4, {
    name: 'org.freedesktop.portal.OpenURI',
    methods: {
      OpenURI: method<string>('s', (uri) => uri),
      OpenFile: method<number>('h', (fd, caller) => pathToFileURL(pathOf(fd, caller)).href),
      OpenDirectory: method<number>('h', (fd, caller) => pathToFileURL(dirname(pathOf(fd, caller))).href),
    },
  });
}

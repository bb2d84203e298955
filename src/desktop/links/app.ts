// Takes the apps' links, from our scripts and from the portal, and asks the desktop that is attached to open them.
import { once } from 'node:events';
import { createServer, type Server, type Socket } from 'node:net';
import { join } from 'node:path';
import { keepUp } from '../../os/upkeep.ts';
import { line } from '../checks.ts';
import type { AppContext, AppSide } from '../sides.ts';
import type { Wire } from '../wire.ts';
import { Handlers } from './handlers.ts';
import { isLink, LONGEST_LINK, networkId, parseLink } from './link.ts';
import { GIO_OPEN, openWith, XDG_OPEN } from './opening.ts';
import { serveOpenUri } from './portal.ts';
import { NamedPorts } from './ports.ts';

const ANSWER_MS = 10_000;

type Open = (link: string, token: unknown) => Promise<void>;

function answerScript(socket: Socket, open: Open): void {
  let said = '';
  socket.setEncoding('utf8').on('error', () => {});
  // What is cut off here is too long anyway.
  socket.on('data', (text: string) => (said = (said + text).slice(0, 2 * LONGEST_LINK)));
  socket.on('end', () => {
    const gap = said.indexOf('\n');
    open(said.slice(gap + 1), said.slice(0, gap)).then(
      () => socket.end('ok'),
      (error: Error) => socket.end(line(error.message, 'a reason', Infinity)),
    );
  });
}

async function listenForScripts(path: string, open: Open, { log }: AppContext): Promise<void> {
  let server: Server | undefined;
  const listen = (): Server => {
    server?.close();
    server = createServer({ allowHalfOpen: true }, (socket) => answerScript(socket, open));
    return server
      .on('error', (error) => log.debug(`links: ${error.message}`))
      .listen(path)
      .unref();
  };
  await once(listen(), 'listening');
  keepUp(path, listen);
}

export async function start(context: AppContext): Promise<AppSide> {
  const folder = join(context.folder(), 'links');
  const handlers = new Handlers(folder);
  const ports = new NamedPorts();
  let wire: Wire | undefined;

  const openThere: Open = async (url, token) => {
    if (!wire?.isOpen) throw new Error('no desktop that takes links is attached');
    try {
      ports.allow(parseLink(url).endpoints, ANSWER_MS);
    } catch {
      // The other half refuses it too, where the user sees why.
    }
    const answer = wire.call('open', { url, token, network: networkId() });
    await new Promise((resolve, reject) => {
      const timer = setTimeout(() => reject(new Error('the desktop does not answer')), ANSWER_MS);
      answer.then(resolve, reject).finally(() => clearTimeout(timer));
    });
  };
  const openHere: Open = async (uri, token) => {
    if (!URL.canParse(uri) || !/^[a-z]/i.test(uri)) throw new Error('not a URI');
    // GLib must not come back to the portal.
    const env = { ...context.env, GTK_USE_PORTAL: undefined, GIO_USE_PORTALS: undefined };
    handlers.divert(env);
    await openWith([GIO_OPEN, XDG_OPEN], uri, env, token);
  };

  await listenForScripts(join(folder, 'socket'), openThere, context);
  try {
    await serveOpenUri(await context.bus(), (uri, token) => (isLink(uri) ? openThere : openHere)(uri, token));
  } catch (error) {
    context.log.info(`links go without the portal: ${(error as Error).message}`);
  }
  return {
    attach(visit) {
      wire = visit.wire;
      visit.onStream = (channel, port) => void ports.connect(channel, port);
    },
    divert: (env) => handlers.divert(env),
  };
}

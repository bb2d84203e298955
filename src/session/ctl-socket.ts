// The private socket on which a running half answers `wlproxy ctl`: a JSON line in, JSON lines out.
import { closeSync, lstatSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { fdTransport } from '../link/transport.ts';
import { sys } from '../native/sys.ts';
import { runtimeFolder } from '../os/folders.ts';
import { listenOn } from '../os/sockets.ts';
import { DETACHED } from './named.ts';
import { pathOf, type PathReport } from './path.ts';
import { appId, askServer, type SessionEvent, type Sessions } from './session.ts';
import type { Settings } from './settings.ts';

export type CtlRequest =
  | { command: 'status' | 'watch' | 'exit' }
  | { command: 'disconnect'; id: string }
  | { command: 'detach'; name: string }
  | { command: 'set'; name: string; value: string };

export interface Status {
  pid: number;
  mode: string;
  /** As it was given with `--socket`, or the default. */
  socket: string | null;
  settings: Record<string, string>;
  sessions: {
    id: string;
    /** Only a named session has one. */
    name?: string;
    state: 'up' | 'down';
    roundTripMs: number;
    bytesSent: number;
    bytesReceived: number;
    /** From 0 to 1. */
    inexact: number;
    /** Of what the app half sends. */
    path: PathReport;
    apps: { id: string; windows: { title: string; appId: string }[] }[];
  }[];
}

const LONGEST_REQUEST = 4096;
export const ctlFolder = (env?: NodeJS.ProcessEnv): string => runtimeFolder(env) ?? '/tmp';
const prefix = (): string => `wlproxy-ctl-${process.geteuid?.()}-`;

/** The sockets of this user's halves, by process id. Some may be stale. */
export function ctlSockets(): Map<number, string> {
  const found = new Map<number, string>();
  for (const name of readdirSync(ctlFolder()).filter((entry) => entry.startsWith(prefix()))) {
    const path = join(ctlFolder(), name);
    if (lstatSync(path, { throwIfNoEntry: false })?.uid === process.geteuid?.())
      found.set(parseInt(name.slice(prefix().length)), path);
  }
  return found;
}

function statusOf(mode: string, sessions: Sessions, settings: Settings): Status {
  return {
    pid: process.pid,
    mode,
    socket: settings.socket ?? null,
    settings: settings.changeable(),
    sessions: [...sessions.all].map((session) => ({
      id: String(session.id),
      name: session.name,
      state: session.link.down ? 'down' : 'up',
      roundTripMs: session.link.gauge.roundTripMs,
      bytesSent: session.link.traffic.sent,
      bytesReceived: session.link.traffic.received,
      inexact: session.half.inexactShare,
      path: session.path ?? pathOf(session.link),
      apps: [...session.half.connections.values()].map((connection) => ({
        id: appId(session, connection),
        windows: [...connection.windows.values()],
      })),
    })),
  };
}

function disconnect(sessions: Sessions, id: string): void {
  for (const session of sessions.all) {
    if (id === String(session.id))
      return session.link.abort(session.name ? DETACHED : 'the session was ended with wlproxy ctl');
    for (const connection of session.half.connections.values())
      if (id === appId(session, connection)) return connection.close();
  }
  throw new Error(`no session or app has the id ${id}; wlproxy ctl status lists them`);
}

/** A half works without this socket, so failing to make it is no fault. Returns a way to stop serving. */
export function serveCtl(
  mode: string,
  sessions: Sessions,
  settings: Settings,
  exit: () => void,
  folder: string = ctlFolder(),
): () => void {
  const stops = new Set<() => void>();
  const serve = (fd: number): void => {
    if (![0, process.geteuid?.()].includes(sys().peerUser(fd))) return closeSync(fd);
    const transport = fdTransport(fd);
    const reply = (value: object): void => transport.write([Buffer.from(`${JSON.stringify(value)}\n`)]);
    const end = (): void => {
      sessions.watchers.delete(watcher);
      stops.delete(end);
      transport.close();
    };
    stops.add(end);
    // One that does not read would otherwise cost memory without end.
    const watcher = (event: SessionEvent): void =>
      transport.congested ? end() : reply({ pid: process.pid, ...event });
    const obey = (request: CtlRequest): object => {
      if (request.command === 'status') return statusOf(mode, sessions, settings);
      if (request.command === 'watch') sessions.watchers.add(watcher);
      else if (request.command === 'exit') setImmediate(exit);
      else if (request.command === 'disconnect') disconnect(sessions, request.id);
      else if (request.command === 'detach') {
        for (const { name, link } of sessions.all) if (name && name === request.name) link.abort(DETACHED);
      } else if (request.command === 'set') {
        const { name, value } = request;
        settings.change(name, value);
        for (const session of sessions.all)
          if (session.half.role === 'display') askServer(session, settings, { type: 'set', name, value });
      } else throw new Error('unknown command');
      return { ok: true };
    };
    let text = '';
    transport.listen({
      data(bytes) {
        const lines = (text + bytes.toString('latin1')).split('\n');
        text = lines.pop() as string;
        for (const line of lines) {
          try {
            reply(obey(JSON.parse(Buffer.from(line, 'latin1').toString()) as CtlRequest));
          } catch (error) {
            reply({ error: (error as Error).message });
          }
        }
        if (text.length > LONGEST_REQUEST) end();
      },
      drain() {},
      end,
    });
  };
  try {
    const path = join(folder, `${prefix()}${process.pid}`);
    const listener = listenOn({ path }, 'XDG_RUNTIME_DIR', settings.log);
    listener.accept(serve);
    stops.add(() => listener.close());
  } catch (error) {
    settings.log.debug(`wlproxy ctl will not find this half: ${(error as Error).message}`);
  }
  return () => stops.forEach((stop) => stop());
}

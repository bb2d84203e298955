// The keeper: the process that is a named session's app half. It belongs to no login and no terminal, and takes
// its orders on a private socket.
import { closeSync, writeSync } from 'node:fs';
import { containFaults } from '../../flow/faults.ts';
import { catchSignals, ENDING_SIGNALS } from '../../native/signals.ts';
import { sys } from '../../native/sys.ts';
import type { Log } from '../../os/log.ts';
import type { Settings } from '../../session/settings.ts';
import type { Describe } from '../control-messages.ts';
import { claim, sweep } from './folders.ts';
import { Line, VERSION, type Reply, type Request } from './messages.ts';
import { NamedSession } from './named-session.ts';
import { Output } from './output.ts';
import { Residence } from './residence.ts';

/** The front that starts a keeper reads this fd to its end. Any text is the reason for a failure. */
const READY_FD = 3;

/** The keeper has no stderr, so what it would say there goes with the apps' output. */
function logInto(output: Output, log: Log): Log {
  const at =
    (level: 'debug' | 'info' | 'warn') =>
    (message: string): void => {
      log[level](message);
      if (level === 'warn' || log.debugging)
        output.add(2, Buffer.from(`wlproxy: ${message.slice(0, 4000).replace(/\p{C}/gu, '?')}\n`));
    };
  return { debugging: log.debugging, debug: at('debug'), info: at('info'), warn: at('warn') };
}

function serve(fd: number, session: NamedSession, output: Output): void {
  if (sys().peerUser(fd) !== process.geteuid?.()) return closeSync(fd);
  const line = new Line<Request, Reply>(fd);
  const answer = (reply: Reply): void => (line.send(reply), line.end());
  const refuse = (message: string): void => answer({ type: 'error', message });
  const tooOld =
    'the wlproxy that started this session is too old for that; end the session and start it again';
  const obey: typeof line.onMessage = (request) => {
    if ((request.version ?? 0) > VERSION) refuse(tooOld);
    else if (request.type === 'describe') answer({ type: 'description', session: session.describe() });
    else if (request.type === 'log') {
      output.drain();
      answer({ type: 'output', fd: 1, base64: output.latest.toString('base64') });
    } else if (request.type === 'end') {
      // The connection closes as this process exits, when the name is free again.
      line.send({ type: 'exit', status: 0 });
      session.end();
    } else if (request.type !== 'attach') refuse(tooOld);
    else if (line.fds.length === 0) refuse('the request to attach came without a link');
    // The front tries again, with a keeper of its own.
    else if (session.ending) line.close();
    else session.receive(line, request).catch((error: Error) => refuse(error.message));
  };
  line.onMessage = (request) => {
    line.onMessage = () => {};
    try {
      obey(request);
    } catch (error) {
      refuse((error as Error).message);
      throw error;
    }
  };
}

function open(name: string, settings: Settings, describe: Describe): NamedSession | undefined {
  const held = claim(name);
  if (!held) return undefined;
  sweep();
  const output = new Output();
  settings.log = logInto(output, settings.log);
  const session = new NamedSession(name, held.folder, settings, output, describe);
  const residence: Residence = new Residence(held, settings.log, (fd) => {
    residence.repair();
    serve(fd, session, output);
  });
  residence.onRenamed = (other) => (session.name = other);
  catchSignals((signal) => signal !== 'SIGHUP' && ENDING_SIGNALS.includes(signal) && session.end());
  // It must not keep a file system busy.
  process.chdir('/');
  return session;
}

/** Resolves with the exit status. If another keeper has the name, this one leaves the session to it. */
export async function runKeeper(name: string, settings: Settings, describe: Describe): Promise<number> {
  let session: NamedSession | undefined;
  try {
    session = open(name, settings, describe);
  } catch (error) {
    writeSync(READY_FD, (error as Error).message);
    throw error;
  }
  await containFaults((text) => settings.log.warn(text));
  closeSync(READY_FD);
  await session?.ended;
  return 0;
}

// How other processes reach the keepers of this host.
import { existsSync, readFileSync } from 'node:fs';
import { errorCode, sys } from '../../native/sys.ts';
import { reasonOf } from '../../os/sockets.ts';
import { lastOutputOf, noSuchSession, socketsOf, sweep } from './folders.ts';
import { Line, type Description, type Reply, type Request } from './messages.ts';

const ANSWER_MS = 5000;
/** Apps that ignore signals take some seconds to be ended, and a desktop to take their last output. */
const END_MS = 20_000;

/** Nothing if no keeper listens. The folder is private, so whoever listens there is this user. */
export function callKeeper(name: string): Line<Reply, Request> | undefined {
  for (const path of socketsOf(name)) {
    try {
      return new Line(sys().connectUnix(path));
    } catch (error) {
      // A folder may be too deep for this name, and the session is then in another.
      if (!existsSync(path) || errorCode(error) === 'ECONNREFUSED') continue;
      throw new Error(`cannot connect to ${path}: ${reasonOf(error)}`);
    }
  }
  return undefined;
}

/** Resolves with nothing if there is no such session. */
async function ask(name: string, request: Request, patienceMs: number): Promise<Reply | undefined> {
  const line = callKeeper(name);
  if (!line) return undefined;
  const replies: Reply[] = [];
  line.onMessage = (reply) => replies.push(reply);
  line.send(request);
  const timer = setTimeout(() => {
    replies.push({
      type: 'error',
      message: `the session ${name} does not answer; its process may be stopped`,
    });
    line.close();
  }, patienceMs);
  await line.closed;
  clearTimeout(timer);
  const reply = replies.at(-1);
  if (reply?.type === 'error') throw new Error(reply.message);
  return reply;
}

/** `onFault` is told of a session that cannot be described, which must not hide the others. */
export async function listSessions(onFault: (message: string) => void): Promise<Description[]> {
  const replies = sweep().map((name) =>
    ask(name, { type: 'describe' }, ANSWER_MS).catch((error: Error) => void onFault(error.message)),
  );
  return (await Promise.all(replies)).flatMap((reply) =>
    reply?.type === 'description' ? reply.session : [],
  );
}

export async function latestOutput(name: string): Promise<Buffer> {
  const reply = await ask(name, { type: 'log' }, ANSWER_MS);
  if (reply?.type === 'output') return Buffer.from(reply.base64, 'base64');
  const file = lastOutputOf(name);
  if (file) return readFileSync(file);
  throw noSuchSession(name);
}

export async function endSession(name: string): Promise<void> {
  if (!(await ask(name, { type: 'end' }, END_MS))) throw noSuchSession(name);
}

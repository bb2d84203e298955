// `wlproxy ctl`: looks at and steers this user's running halves.
import { rmSync } from 'node:fs';
import { connect } from 'node:net';
import { createInterface } from 'node:readline';
import { isStale } from '../../os/sockets.ts';
import { ctlSockets, type CtlRequest, type Status } from '../../session/ctl-socket.ts';
import { formatPath } from '../../session/path.ts';
import { formatBytes, formatInexact } from '../../session/stats.ts';
import { expectWords, type Invocation } from '../modes.ts';
import { lastOf } from '../options.ts';
import { print, printable, table, toJson } from '../output.ts';
import { suggestion } from '../suggest.ts';

const ARGUMENTS = new Map([
  ['status', 0],
  ['watch', 0],
  ['disconnect', 1],
  ['detach', 0],
  ['set', 2],
  ['exit', 0],
]);
const ANSWER_MS = 3000;

/** Yields each reply. Only the first is waited for with a limit. */
async function* ask(path: string, request: CtlRequest): AsyncGenerator<Record<string, unknown>> {
  const socket = connect(path);
  let failure: Error | undefined;
  const lines = createInterface({ input: socket.on('error', (error) => (failure = error)) });
  socket.on('close', () => lines.close()).write(`${JSON.stringify(request)}\n`);
  const timer = setTimeout(() => socket.destroy(new Error(`the half at ${path} does not answer`)), ANSWER_MS);
  try {
    for await (const line of lines) {
      clearTimeout(timer);
      const reply = JSON.parse(line) as Record<string, unknown>;
      if (typeof reply.error === 'string') throw new Error(reply.error);
      yield reply;
    }
    if (failure) throw failure;
  } finally {
    clearTimeout(timer);
    socket.destroy();
  }
}

async function askOnce(path: string, request: CtlRequest): Promise<unknown> {
  for await (const reply of ask(path, request)) return reply;
  throw new Error('the half ended before it answered');
}

async function findHalves(
  pid: number | undefined,
  socket: string | undefined,
): Promise<(Status & { path: string })[]> {
  const halves = [];
  for (const [owner, path] of ctlSockets()) {
    if (isStale(path)) rmSync(path, { force: true });
    else if (owner === (pid ?? owner))
      halves.push(
        askOnce(path, { command: 'status' }).then(
          (status) => [{ ...(status as Status), path }],
          () => [],
        ),
      );
  }
  return (await Promise.all(halves))
    .flat()
    .filter((half) => half.socket === (socket ?? half.socket))
    .sort((a, b) => a.pid - b.pid);
}

function describe({ pid, mode, settings, sessions }: Status): string {
  const head = `${mode}, pid ${pid}: ${Object.entries(settings)
    .map((pair) => pair.join(' '))
    .join(', ')}`;
  const rows = sessions.flatMap(
    ({ id, name, state, roundTripMs, bytesSent, bytesReceived, inexact, path, apps }) => [
      [
        id,
        `link ${state}`,
        [
          ...(name ? [`session ${name}`] : []),
          `round trip ${roundTripMs.toFixed(1)} ms, sent ${formatBytes(bytesSent)}, received ${formatBytes(bytesReceived)}`,
          ...formatPath(path),
          ...formatInexact(inexact),
        ].join(', '),
      ],
      ...apps.map((app) => [
        app.id,
        app.windows[0]?.appId || 'app',
        app.windows.map(({ title }) => title).join(', ') || '(no window)',
      ]),
    ],
  );
  return `${printable(head)}\n${rows.length > 0 ? table([['ID', 'WHAT', 'DETAILS'], ...rows]) : 'no sessions'}`;
}

/** Every half that has the session is asked, since those that have joined it are among them. */
async function detach(halves: (Status & { path: string })[], wanted: string | undefined): Promise<void> {
  const known = [...new Set(halves.flatMap(({ sessions }) => sessions.flatMap(({ name }) => name ?? [])))];
  const [name, other] = known.filter((one) => one === (wanted ?? one));
  if (!name) throw new Error(`no ${wanted ? `session named ${wanted}` : 'named session'} is attached here`);
  if (other) throw new Error(`several sessions are attached; choose with --session: ${known.join(', ')}`);
  const asked = halves
    .filter(({ sessions }) => sessions.some((session) => session.name === name))
    .map(({ path }) => askOnce(path, { command: 'detach', name }));
  // The first to detach takes the others with it, perhaps before they have answered.
  const outcomes = await Promise.allSettled(asked);
  if (outcomes.every(({ status }) => status === 'rejected')) await asked[0];
}

export async function run({ given, words }: Invocation): Promise<number> {
  const [command = 'status', name, value] = words;
  const count = ARGUMENTS.get(command);
  if (count === undefined)
    throw new Error(`unknown command "${command}"; ${suggestion(command, [...ARGUMENTS.keys()])}`);
  expectWords('ctl', words.slice(1), count);
  const json = lastOf(given, 'json');
  const halves = await findHalves(lastOf(given, 'pid'), lastOf(given, 'socket'));
  if (halves.length === 0)
    throw new Error(
      'no such wlproxy of yours is running; is XDG_RUNTIME_DIR the one that it was started with?',
    );

  if (command === 'status') {
    print(
      json
        ? toJson({ halves: halves.map((half) => ({ ...half, path: undefined })) }, 2)
        : halves.map(describe).join('\n\n'),
    );
  } else if (command === 'watch') {
    const follow = async ({ path }: { path: string }): Promise<void> => {
      for await (const reply of ask(path, { command })) {
        const line = json
          ? toJson(reply)
          : `${new Date().toTimeString().slice(0, 8)}  pid ${reply.pid}  ${reply.event}  ${reply.id}`;
        if (reply.event && !print(line)) process.exit(0);
      }
    };
    await Promise.all(halves.map(follow));
  } else if (command === 'detach') {
    await detach(halves, lastOf(given, 'session'));
    if (json) print(toJson({ ok: true }));
  } else {
    // A display half passes settings on to its servers.
    const displays = halves.filter(({ mode }) => mode !== 'server');
    const [half, other] = displays.length > 0 ? displays : halves;
    if (other)
      throw new Error(
        `several are running; choose with --pid: ${halves.map(({ pid, mode }) => `${pid} (${mode})`).join(', ')}`,
      );
    const reply = await askOnce(half.path, { command, id: name, name, value } as CtlRequest);
    if (json) print(toJson(reply));
  }
  return 0;
}

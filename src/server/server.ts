// The app half as a process: it dials the link, runs the command, and lives until the command has
// ended and its last connection has closed.
import { closeSync, unlinkSync } from 'node:fs';
import { userInfo } from 'node:os';
import { basename } from 'node:path';
import { nowMs } from '../flow/clock.ts';
import { dial, PeerVanished } from '../link/handshake.ts';
import type { Link } from '../link/link.ts';
import { fdTransport, type Transport } from '../link/transport.ts';
import { catchSignals, ENDING_SIGNALS, RELAYED_SIGNALS, statusOfSignal } from '../native/signals.ts';
import { randomBytes } from '../native/random.ts';
import { sys } from '../native/sys.ts';
import { startAppHalf } from '../relay/app-half.ts';
import { capabilitiesOf, Purpose, type Half } from '../relay/half.ts';
import { openAppDisplay } from './app-display.ts';
import { atExit } from '../os/cleanup.ts';
import { startCompanions } from './services.ts';
import { readControlPipe } from './control-pipe.ts';
import { serveControl } from '../session/ctl-socket.ts';
import { delay, endFamily, signalFamily, start, type Running } from '../os/processes.ts';
import { Redialer } from './redial.ts';
import { Sessions } from '../session/session.ts';
import type { Settings } from '../session/settings.ts';
import { connectTo, describeAddress, parseAddress, reasonOf, type Address } from '../os/sockets.ts';
import { everySecond, formatStats } from '../session/stats.ts';
import { LONGEST_ECHO, Talk } from '../session/control-channel.ts';

const DEFAULT_SERVER_SOCKET = '/tmp/wlproxy-server.sock';
/** A server that `wlproxy ssh` started exits so, without a word, if it cannot reach its socket. */
export const NO_FORWARDING_STATUS = 75;
/** ssh sets up a forward and starts the command at about the same time. */
const FORWARD_WAIT_MS = 100;
const SAME_KEY_MS = 1000;
const FOR_EVER_SECONDS = 2 ** 31;

/** How the half on the display's side has started this one. */
export interface Launch {
  /** It tells the user about the link, and has another way in if the socket fails. */
  launched: boolean;
  /** The link is on stdin and stdout, after this line. */
  marker?: string;
  carryStdio: boolean;
}

async function connect(
  address: Address,
  settings: Settings,
  { launched, marker }: Launch,
): Promise<Transport | undefined> {
  if (marker) {
    const transport = fdTransport(sys().duplicate(0), sys().duplicate(1));
    transport.write([Buffer.from(`${marker}\n`)]);
    return transport;
  }
  const unlink = settings.unlinkSocket && 'path' in address ? () => unlinkSync(address.path) : undefined;
  for (let waited = 0; ; waited += 10) {
    try {
      const fd = connectTo(address);
      // A link that may be redialled needs its socket until the end.
      const remove = unlink && atExit(unlink);
      if (settings.reconnectSeconds === undefined) remove?.();
      return fdTransport(fd);
    } catch (error) {
      const text = `cannot connect to ${describeAddress(address)}: ${reasonOf(error)}`;
      if (!launched || settings.vsock)
        throw new Error(
          `${text}; start "wlproxy client" on the display's host and forward its socket here, or use "wlproxy ssh"`,
        );
      if (waited >= FORWARD_WAIT_MS) {
        settings.log.debug(text);
        if (unlink) atExit(unlink);
        return undefined;
      }
    }
    await delay(10);
  }
}

async function greet(transport: Transport, address: Address, settings: Settings): Promise<Link> {
  const { reconnectSeconds, control } = settings;
  try {
    return await dial(transport, capabilitiesOf(settings), {
      patienceSeconds: reconnectSeconds ?? (control ? FOR_EVER_SECONDS : 0),
      heartbeats: reconnectSeconds !== undefined,
    });
  } catch (error) {
    const cure =
      error instanceof PeerVanished
        ? 'check that "wlproxy client" runs at its other end'
        : 'give --socket the one that "wlproxy client" listens on';
    throw new Error(`no link at ${describeAddress(address)}: ${(error as Error).message}; ${cure}`);
  }
}

/** With --oneshot, the app's one connection is its fd 3. */
async function startCommand(
  command: readonly string[],
  env: NodeJS.ProcessEnv,
  half: Half,
  settings: Settings,
  fds: readonly number[] | undefined,
): Promise<Running> {
  const shell = (): string => env.SHELL || userInfo().shell || '/bin/sh';
  const words = command.length > 0 ? command : [shell()];
  const argv0 = command.length === 0 && settings.loginShell ? `-${basename(words[0])}` : undefined;
  const stdio = [...(fds ?? [0, 1, 2])];
  // Node makes a pipe non-blocking when it first opens stderr, which loading the logger does. Starting a
  // child undoes that, so it must happen now and not under the running app.
  void process.stderr;
  if (!settings.oneshot) return start(words, { env, stdio, argv0 });
  const [ours, theirs] = sys().socketPair();
  half.serve(ours);
  try {
    return await start(words, { env: { ...env, WAYLAND_SOCKET: '3' }, stdio: [...stdio, theirs], argv0 });
  } finally {
    closeSync(theirs);
  }
}

function answerTalk(talk: Talk, half: Half, settings: Settings): void {
  let reporting = false;
  talk.on('echo', ({ size }) => {
    const bytes = Math.floor(0.75 * Math.min(Math.max(Number(size) || 0, 0), LONGEST_ECHO));
    talk.say({ type: 'echoed', padding: randomBytes(bytes).toString('base64') });
  });
  talk.on(
    'describe',
    () =>
      void import('../doctor/local-checks.ts').then(({ hostChecks }) =>
        talk.say({ type: 'description', checks: hostChecks(settings) }),
      ),
  );
  talk.on('wantStats', () => {
    if (!reporting) everySecond(half, (stats) => talk.say({ type: 'stats', stats }));
    reporting = true;
  });
  for (const type of ['set', 'wish'] as const) {
    talk.on(type, ({ name, value }) => {
      try {
        settings.change(String(name), String(value), type === 'wish');
      } catch (error) {
        settings.log.warn((error as Error).message);
      }
    });
  }
  if (settings.stats) everySecond(half, (stats) => settings.log.warn(formatStats(stats)));
}

/** Companions hold connections of their own, so once the command has ended they go with the last window. */
async function stopWhenWindowless(half: Half, stops: readonly (() => void)[]): Promise<void> {
  for (let quiet = 0; half.busy && quiet < 5; await delay(200)) quiet = half.windowCount > 0 ? 0 : quiet + 1;
  for (const stop of stops) stop();
}

/** Resolves with the exit status. */
export async function runServer(
  settings: Settings,
  command: readonly string[],
  launch: Launch,
): Promise<number> {
  catchSignals((signal) => ENDING_SIGNALS.includes(signal) && process.exit(statusOfSignal(signal)));
  const address = parseAddress(
    (settings.socket ??= settings.vsock ? '' : DEFAULT_SERVER_SOCKET),
    settings.vsock,
  );
  const transport = await connect(address, settings, launch);
  if (!transport) return NO_FORWARDING_STATUS;
  const link = await greet(transport, address, settings);
  let status = 1;
  const talk = new Talk();
  talk.connect(link.open(Purpose.session));
  try {
    status = await serve(link, talk, address, settings, command, launch);
    return status;
  } catch (error) {
    if (!launch.launched) throw error;
    // The other half says why, unless it is what has gone.
    link.abort((error as Error).message);
    await link.ended;
    return status;
  } finally {
    talk.say({ type: 'exit', status });
    // The user may have paused the terminal that the command's last output is going to.
    await link.close(launch.marker !== undefined);
  }
}

async function serve(
  link: Link,
  talk: Talk,
  address: Address,
  settings: Settings,
  command: readonly string[],
  launch: Launch,
): Promise<number> {
  const half = startAppHalf(link, settings);
  const sessions = new Sessions(settings.log);
  const session = sessions.add(half, talk, launch.launched);
  const redialer = new Redialer(link, address, settings);
  sessions.on(session, 'link-lost', () => redialer.retrySoon());
  if (settings.control) readControlPipe(settings.control, (socket) => redialer.moveTo(socket));
  answerTalk(talk, half, settings);
  talk.on('signal', ({ name }) => link.abort(`${String(name)} came before the command had started`));

  const { env, listener } = openAppDisplay(settings);
  listener?.accept((fd) => half.serve(fd));
  const companions = await startCompanions(env, settings);
  const carried = launch.carryStdio || launch.marker !== undefined;
  const stdio = carried ? (await import('../session/carried-stdio.ts')).carryStdio(link) : undefined;
  const running = await startCommand(command, env, half, settings, stdio?.fds);
  for (const fd of stdio?.fds ?? []) closeSync(fd);

  let onTold = (): void => {};
  const toldToEnd = new Promise<void>((resolve) => (onTold = resolve));
  const pass = (signal: NodeJS.Signals, send: () => void): void => {
    send();
    // An app may take Ctrl-C for its own purposes, so what counts is a signal that it did not outlive.
    if (ENDING_SIGNALS.includes(signal))
      void Promise.race([running.status.then(() => true), delay(2000)]).then((ended) => ended && onTold());
  };
  let leaving = false;
  let keyboardAt = -Infinity;
  catchSignals((signal, fromKeyboard) => {
    // That is the transport going, which the command is to outlive.
    if (signal === 'SIGHUP' && launch.launched && link.terms.patienceSeconds > 0) return;
    if (fromKeyboard) keyboardAt = nowMs();
    if (leaving && ENDING_SIGNALS.includes(signal)) link.abort(`the server got ${signal}`);
    else pass(signal, () => fromKeyboard || running.child.kill(signal));
  });
  // A link that is down would be waited for, to carry the last output.
  void toldToEnd.then(() => setImmediate(() => link.down && link.abort('the server was stopped')));
  talk.on('signal', async ({ name, fromKeyboard }) => {
    // Through a transport on the same host, we may be on the very terminal that the key was pressed on.
    if (fromKeyboard) await delay(10);
    if (fromKeyboard && nowMs() - keyboardAt < SAME_KEY_MS) return;
    const signal = RELAYED_SIGNALS.find((known) => known === name);
    if (signal)
      pass(signal, () =>
        ENDING_SIGNALS.includes(signal) ? signalFamily(running, signal) : running.child.kill(signal),
      );
  });
  serveControl('server', sessions, settings, () => void endFamily(running).then(onTold));

  const finished = running.status.then(async () => {
    listener?.drain();
    void stopWhenWindowless(half, companions);
    await half.idle();
  });
  await Promise.race([finished, toldToEnd, link.ended]);
  listener?.close();
  leaving = true;
  if (link.live) {
    await stdio?.drain();
    return running.status;
  }
  const cause = await link.ended;
  await endFamily(running);
  throw cause ?? new Error('the client has ended the session');
}

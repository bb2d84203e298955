// A program that reaches another host for us: ssh, or whatever `wlproxy exec` is given.
import type { IOType } from 'node:child_process';
import { closeSync } from 'node:fs';
import { constants } from 'node:os';
import { fdTransport, type Transport } from '../link/transport.ts';
import { ignoring } from '../native/signals.ts';
import { sys } from '../native/sys.ts';
import { atExit } from '../os/cleanup.ts';
import { delay, isOnPath, start, type Running } from '../os/processes.ts';
import { promptTerminal } from '../session/terminal/prompts.ts';

/** What a program says this shortly before it fails is taken for the cause. */
const LAST_WORDS_MS = 150;
const LEAVING_MS = 500;
/** We find that out for ourselves, and have another way. */
const FORWARDING_WARNING =
  /^(Warning: remote port forwarding failed for listen path|mux_client_forward:|muxclient: master forward).*-server-\w+\.sock\r*\n|^muxclient: master forward request failed\r?\n/gm;

export interface TransportProcess extends Running {
  /** From now on its stderr is passed on without delay. */
  linked(): void;
  /** Once it has ended: what it said last and the user has not seen, as one line. */
  lastWords(): Promise<string>;
  stop(): void;
}

type Stream = IOType | number;

/** ssh's `~^Z` stops ssh alone, and the shell takes the terminal back only when we stop too. */
function stopAlongWith({ child, status }: Running): void {
  const follow = (): void => {
    if (sys().stopSignal(child.pid as number) === constants.signals.SIGTSTP)
      process.kill(process.pid, 'SIGTSTP');
  };
  // After a Ctrl-Z, which has stopped us both, we may be the first to be continued.
  const onChange = (): void => void setTimeout(follow, 50);
  process.on('SIGCHLD', onChange);
  void status.then(() => process.off('SIGCHLD', onChange));
}

/** ssh puts back the terminal's modes as it ends, which must be over before the next program sets its own. */
function endBeforeUs({ child, status }: Running): void {
  const end = atExit(() => {
    if (!child.kill()) return;
    const pause = new Int32Array(new SharedArrayBuffer(4));
    for (let waited = 0; waited < LEAVING_MS && !sys().hasExited(child.pid as number); waited += 2)
      Atomics.wait(pause, 0, 0, 2);
  });
  void status.then(end);
}

/** With `quiet`, its stderr is kept for `lastWords` until it is linked. */
export async function startTransportProcess(
  words: readonly string[],
  stdin: Stream,
  stdout: Stream,
  quiet: boolean = false,
): Promise<TransportProcess> {
  if (!isOnPath(words[0])) throw new Error(`cannot run ${words[0]}: not found; install it, or give its path`);
  const terminal = promptTerminal();
  // Ctrl-C goes to the whole process group. It is for the app, and must not take the link away.
  // A pty of ours hangs up when ssh ends, which must not end the jump host of a master connection that stays.
  const shielded = ignoring(['SIGINT', 'SIGQUIT', ...(terminal ? (['SIGHUP'] as const) : [])], words);
  const running = await start(terminal?.wrap(shielded) ?? shielded, { stdio: [stdin, stdout, 'pipe'] });
  void running.status.then(() => terminal?.close());
  stopAlongWith(running);
  endBeforeUs(running);
  const stderr = running.child.stderr as NonNullable<typeof running.child.stderr>;
  let held: string | undefined = '';
  let timer: NodeJS.Timeout | undefined;
  const take = (): string => {
    clearTimeout(timer);
    const text = held?.replace(FORWARDING_WARNING, '') ?? '';
    held &&= '';
    return text;
  };
  const show = (): void => {
    const text = take();
    if (text) process.stderr.write(Buffer.from(text, 'latin1'));
  };
  const hold = (bytes: Buffer): void => {
    held = (held + bytes.toString('latin1')).slice(-65536);
    clearTimeout(timer);
    if (!quiet) timer = setTimeout(show, LAST_WORDS_MS);
  };
  stderr.on('data', hold);
  // As with ssh itself, a reader that has gone ends nothing.
  const discardRest = (): void => void setImmediate(() => stderr.resume());
  process.stderr.on('error', discardRest);
  stderr.once('close', () => process.stderr.off('error', discardRest));
  const closed = new Promise((resolve) => stderr.once('close', resolve));
  return {
    child: running.child,
    status: running.status,
    get ended() {
      return running.ended;
    },
    linked() {
      if (held === undefined) return;
      if (!quiet) show();
      held = undefined;
      stderr.off('data', hold).pipe(process.stderr, { end: false });
    },
    async lastWords() {
      clearTimeout(timer);
      // A master connection that it has left running may hold the pipe open.
      do await Promise.race([closed, delay(LAST_WORDS_MS / 2)]);
      while (held === undefined && stderr.readable && stderr.isPaused());
      await new Promise((resolve) => process.stderr.write('', resolve));
      return Buffer.from(take(), 'latin1')
        .toString()
        .trim()
        .split(/\s*\n\s*/)
        .slice(-3)
        .join('; ');
    },
    stop: () => void running.child.kill(),
  };
}

/** Passes on what follows the marker's line, so that a login script's text does no harm. */
function afterMarker(transport: Transport, marker: string, onMarker: () => void): Transport {
  let skipped: string | undefined = '';
  let listener: Parameters<Transport['listen']>[0] | undefined;
  transport.listen({
    data(bytes) {
      if (skipped === undefined) return listener?.data(bytes);
      skipped = skipped.slice(-marker.length) + bytes.toString('latin1');
      const at = skipped.indexOf(`${marker}\n`);
      if (at < 0) return;
      const rest = Buffer.from(skipped.slice(at + marker.length + 1), 'latin1');
      skipped = undefined;
      onMarker();
      if (rest.length > 0) listener?.data(rest);
    },
    drain: () => listener?.drain(),
    end: (error) => listener?.end(error),
  });
  return {
    listen: (next) => void (listener = next),
    write: (buffers) => transport.write(buffers),
    get congested() {
      return transport.congested;
    },
    close: () => transport.close(),
  };
}

/**
 * A transport process whose stdio becomes a transport once `marker` has come out of it. `input` is written to it
 * first, and nothing more until then.
 */
export async function startStdioTransport(
  words: readonly string[],
  marker: string,
  onTransport: (transport: Transport) => void,
  { input = '', quiet = false }: { input?: string; quiet?: boolean } = {},
): Promise<TransportProcess> {
  const [[theirInput, ourOutput], [ourInput, theirOutput]] = [sys().socketPair(), sys().socketPair()];
  const raw = fdTransport(ourInput, ourOutput);
  try {
    const child = await startTransportProcess(words, theirInput, theirOutput, quiet);
    const transport: Transport = afterMarker(raw, marker, () => onTransport(transport));
    if (input) raw.write([Buffer.from(input)]);
    return child;
  } catch (error) {
    raw.close();
    throw error;
  } finally {
    closeSync(theirInput);
    closeSync(theirOutput);
  }
}

/** Runs a sh script on the other host. Its stdio is the transport, from the marker's line on. */
export type RunScript = (
  script: string,
  marker: string,
  onTransport: (transport: Transport) => void,
  quiet?: boolean,
) => Promise<TransportProcess>;

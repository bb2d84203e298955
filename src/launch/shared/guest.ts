// `wlproxy --session NAME ssh` as the user runs it: a guest of the holder, which it starts if there is none.
import { closeSync } from 'node:fs';
import type { Socket } from 'node:net';
import type { Readable, Writable } from 'node:stream';
import { isatty } from 'node:tty';
import { catchSignals, ENDING_SIGNALS, isIgnored, statusOfSignal } from '../../native/signals.ts';
import { sys } from '../../native/sys.ts';
import { withNodeSettingsAside } from '../../os/node-settings.ts';
import { delay, start } from '../../os/processes.ts';
import { connectTo } from '../../os/sockets.ts';
import type { Settings } from '../../session/settings.ts';
import { FIRST_GUEST_FD, HOLDER, Talk, type FromGuest, type FromHolder, type Start } from './meeting.ts';
import { answerPrompts, isInForeground } from './prompts.ts';

/** A holder that takes longer to say a word is stopped. */
const HEARD_MS = 3000;
/** Long enough for a goodbye on a link that has stalled. */
const LEAVING_MS = 3000;
/** It must fit into a control message. */
const LONGEST_COMMAND = 64 * 1024;
const QUIET_MS = 100;

type Holder = Talk<FromHolder, FromGuest>;

export interface Errand {
  /** Where the holder listens. */
  place: string;
  needs: string[];
  /** It is empty for a run that only attaches. */
  command: string[];
  /** The session has let this run in. */
  onAdmitted(): void;
}

function call(path: string): Holder | undefined {
  try {
    const fd = connectTo({ path });
    if (sys().peerUser(fd) === process.geteuid?.()) return new Talk(fd);
    closeSync(fd);
  } catch {
    // There is no holder, and a login will do.
  }
  return undefined;
}

/** Resolves with the holder's last word, once it has hung up. A signal that would end a command ends us instead. */
async function follow(
  holder: Holder,
  { log }: Settings,
  onStep: (step: string) => void,
): Promise<FromHolder | undefined> {
  let last: FromHolder | undefined;
  let leaving: number | undefined;
  catchSignals((signal) => {
    if (isIgnored(signal) || !ENDING_SIGNALS.includes(signal)) return;
    leaving ??= statusOfSignal(signal);
    holder.send({ type: 'leave' });
    setTimeout(() => process.exit(leaving), LEAVING_MS);
  });
  const prompt = answerPrompts((keys) => holder.send({ type: 'keys', base64: keys.toString('base64') }));
  holder.onMessage = (message) => {
    if (message.type === 'output') {
      const stream = message.fd === 1 ? process.stdout : process.stderr;
      holder.socket.pause();
      stream.write(Buffer.from(message.base64, 'base64'), () => holder.socket.resume());
    } else if (message.type === 'prompt') prompt(Buffer.from(message.base64, 'base64'), message.asks);
    else if (message.type === 'warning') log.warn(message.text);
    else if (message.type === 'remark') void (isatty(2) && log.warn(message.text));
    else if (message.type === 'heard' || message.type === 'ready') void (leaving ?? onStep(message.type));
    else last = message;
  };
  await holder.closed;
  return leaving === undefined ? last : { type: 'exit', status: leaving };
}

/** Resolves with the exit status, or with nothing if the command has not been handed over. */
async function join(holder: Holder, settings: Settings, errand: Errand): Promise<number | undefined> {
  const timer = setTimeout(() => holder.socket.destroy(), HEARD_MS);
  let handedOver = false;
  holder.send({ type: 'ask', needs: errand.needs, titlePrefix: settings.titlePrefix });
  const last = await follow(holder, settings, (step) => {
    clearTimeout(timer);
    if (step !== 'ready') return;
    handedOver = true;
    holder.send({ type: 'run', command: errand.command, x11: settings.x11 });
    settings.log.info('the command goes over the link that is already up');
    errand.onAdmitted();
  });
  await Promise.all([process.stdout, process.stderr].map((to) => new Promise((done) => to.write('', done))));
  if (last?.type === 'exit') return last.status;
  if (last?.type === 'failure') throw new Error(last.text);
  if (handedOver) throw new Error(`the process with the link to the session ${settings.session} has died`);
  return undefined;
}

/** Returns a way to wait for the rest, once the writer has ended. A master connection may hold the pipe open. */
function copy(from: Readable, to: Writable): () => Promise<void> {
  const closed = new Promise((resolve) => from.on('close', resolve));
  to.on('error', () => from.destroy());
  from.on('error', () => {}).pipe(to, { end: false });
  return async () => {
    do await Promise.race([closed, delay(QUIET_MS)]);
    while (from.readable && from.isPaused());
    await new Promise((done) => to.write('', done));
  };
}

/** Runs our command line again as a holder. Resolves with nothing if another has come first. */
async function startHolder(settings: Settings, errand: Errand, beside: boolean): Promise<number | undefined> {
  const how: Start = { beside, hasTerminal: isInForeground(process.pid) !== undefined };
  const { child, status } = await start([process.execPath, '--', ...process.argv.slice(1)], {
    detached: true,
    // It may outlive us, and must not keep whoever reads our output waiting.
    stdio: ['ignore', 'pipe', 'pipe', 'pipe'],
    env: { ...withNodeSettingsAside(process.env), [HOLDER]: JSON.stringify(how) },
  });
  const rests = [
    copy(child.stdout as Readable, process.stdout),
    copy(child.stderr as Readable, process.stderr),
  ];
  const last = await follow(new Talk(child.stdio[FIRST_GUEST_FD] as Socket), settings, errand.onAdmitted);
  if (last?.type === 'exit') return last.status;
  if (last?.type === 'refused') return undefined;
  catchSignals((signal) => ENDING_SIGNALS.includes(signal) && process.exit(statusOfSignal(signal)));
  await status;
  await Promise.all(rests.map((rest) => rest()));
  return status;
}

/** Resolves with the exit status. */
export async function runGuest(settings: Settings, errand: Errand): Promise<number> {
  // As with ssh itself, a reader that has gone ends nothing.
  for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});
  const fits = Buffer.byteLength(JSON.stringify(errand.command)) <= LONGEST_COMMAND;
  for (let tries = 0; ; tries++) {
    const holder = fits ? call(errand.place) : undefined;
    const status =
      (holder && (await join(holder, settings, errand))) ??
      (await startHolder(settings, errand, holder !== undefined || tries > 0));
    if (status !== undefined) return status;
  }
}

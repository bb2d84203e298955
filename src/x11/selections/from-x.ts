// Reads a selection from the X client that owns it, whole or in increments (INCR).
import { closeSync } from 'node:fs';
import { Socket } from 'node:net';
import type { Event } from 'x11';
import { NONE, PropertyState, type XConnection } from '../x/connection.ts';
import { fromLatin1, type Form } from './types.ts';

/** How long an X client may take over one step of a transfer. */
export const PATIENCE_MS = 30_000;
const PIECE_BYTES = 256 * 1024;
const MOST_TARGET_BYTES = 4096;
/** How much may wait for slow readers before the owner has to. */
const MOST_UNREAD_BYTES = 64 * 1024 * 1024;
const MOST_SENDING = 64;
/** XFIXES' reason for a change of owner, where the owner has not vanished. */
const SET_BY_REQUEST = 0;

export const hasOwnerVanished = (event: Event): boolean => event.rawData[1] !== SET_BY_REQUEST;

/** Yields nothing if the owner refuses, and throws if it falls silent or vanishes. */
async function* readSelection(
  x: XConnection,
  selection: number,
  target: number,
  time: number,
  patienceMs: number = PATIENCE_MS,
): AsyncGenerator<Buffer, void> {
  const { _WLPROXY_DATA: name, INCR } = x.atoms;
  const window = x.makeWindow(x.own);
  const isIncrement = ({ wid, atom, state }: Event): boolean =>
    wid === window && atom === name && state === PropertyState.changed;
  let [hasVanished, giveUp] = [false, (): void => {}];
  const stop = x.on('SelectionOwner', (event) => {
    hasVanished ||= event.selection === selection && hasOwnerVanished(event);
    if (hasVanished) giveUp();
  });
  const hear = (kind: string, matches: (event: Event) => boolean): Promise<Event> =>
    new Promise((resolve, reject) => {
      // What it has sent before it vanished still counts.
      giveUp = () => setImmediate(reject, new Error('the owner does not answer'));
      void x.next(kind, matches, patienceMs).then((event) => (event ? resolve(event) : giveUp()));
      if (hasVanished) giveUp();
    });
  try {
    x.client.ConvertSelection(window, selection, target, name, time);
    if ((await hear('SelectionNotify', ({ requestor }) => requestor === window)).property === NONE) return;
    let property = await x.get(window, name, PIECE_BYTES);
    const isIncremental = property?.type === INCR;
    do {
      if (isIncremental) {
        x.client.DeleteProperty(window, name);
        await hear('PropertyNotify', isIncrement);
        property = await x.get(window, name, PIECE_BYTES);
      }
      if (!property?.data.length) break;
      for (let offset = PIECE_BYTES; property; offset += PIECE_BYTES) {
        yield property.data;
        property = property.bytesAfter > 0 ? await x.get(window, name, PIECE_BYTES, offset) : undefined;
      }
    } while (isIncremental);
  } finally {
    stop();
    x.client.DeleteProperty(window, name);
    x.client.DestroyWindow(window);
  }
}

export async function namesOf(x: XConnection, atoms: readonly number[]): Promise<string[]> {
  const names = await Promise.all(atoms.filter((atom) => atom !== NONE).map((atom) => x.nameOf(atom)));
  return names.flatMap((name) => name ?? []);
}

/** An old client that will not say has plain text. Nothing if the owner does not answer. */
export async function targetsOf(
  x: XConnection,
  selection: number,
  time: number,
): Promise<string[] | undefined> {
  try {
    for await (const piece of readSelection(x, selection, x.atoms.TARGETS, time)) {
      const count = Math.min(piece.length, MOST_TARGET_BYTES) >> 2;
      return await namesOf(
        x,
        Array.from({ length: count }, (_, index) => piece.readUInt32LE(4 * index)),
      );
    }
    return ['STRING'];
  } catch {
    return undefined;
  }
}

/**
 * Writes one owner's selection to Wayland apps. An owner such as xclip ignores all others during a transfer. So the
 * transfers take turns, and each runs to its end, even if its reader is slow or has had enough.
 */
export class Sender {
  /** Resolves when the owner has given all that has been asked for so far. */
  done: Promise<void> = Promise.resolve();
  private readonly sinks = new Set<Socket>();

  /** `time` is that of X's selection, and may be changed. */
  constructor(
    private readonly x: XConnection,
    private readonly selection: number,
    public time: number,
  ) {}

  /** Takes over the fd. */
  send(form: Form | undefined, fd: number): void {
    if (!form || this.sinks.size >= MOST_SENDING) return closeSync(fd);
    const sink = new Socket({ fd, readable: false }).unref();
    this.sinks.add(sink);
    sink.on('error', () => {}).on('close', () => this.sinks.delete(sink));
    this.done = this.done
      .then(() => this.transfer(form, sink))
      // A pipe has no way to tell its reader that the data is cut short.
      .catch(() => {})
      .then(() => sink.destroySoon());
  }

  /** For the end of a move. */
  async askToDelete(patienceMs: number): Promise<void> {
    const answer = readSelection(this.x, this.selection, this.x.atoms.DELETE, this.time, patienceMs);
    await answer.next().catch(() => {});
    await answer.return();
  }

  private async transfer({ name, isLatin1 }: Form, sink: Socket): Promise<void> {
    const { x, sinks } = this;
    const pieces = readSelection(x, this.selection, (await x.intern(name)) ?? NONE, this.time);
    let wasted = 0;
    for await (const piece of isLatin1 ? fromLatin1(pieces) : pieces) {
      if (sink.destroyed && (wasted += piece.length) > MOST_UNREAD_BYTES) return;
      const written = new Promise((resolve) => sink.write(piece, resolve));
      if ([...sinks].reduce((sum, other) => sum + other.writableLength, 0) > MOST_UNREAD_BYTES) await written;
    }
  }
}

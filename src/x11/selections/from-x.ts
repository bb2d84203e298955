// Reads a selection from the X client that owns it, whole or in increments (INCR), no faster than it is taken.
import { Socket } from 'node:net';
import { pipeline } from 'node:stream/promises';
import type { Event } from 'x11';
import { NONE, PropertyState, type XConnection } from '../x/connection.ts';
import { fromLatin1, type Form } from './types.ts';

/** How long an X client may take over one step of a transfer. */
export const PATIENCE_MS = 30_000;
const PIECE_BYTES = 256 * 1024;
const MOST_TARGET_BYTES = 4096;

export async function* readSelection(
  x: XConnection,
  selection: number,
  target: number,
  time: number,
  patienceMs: number = PATIENCE_MS,
): AsyncIterable<Buffer> {
  const { _WLPROXY_DATA: name, INCR } = x.atoms;
  const window = x.makeWindow(x.own);
  const isIncrement = ({ wid, atom, state }: Event): boolean =>
    wid === window && atom === name && state === PropertyState.changed;
  try {
    const notified = x.next('SelectionNotify', ({ requestor }) => requestor === window, patienceMs);
    x.client.ConvertSelection(window, selection, target, name, time);
    if (((await notified)?.property ?? NONE) === NONE) return;
    let property = await x.get(window, name, PIECE_BYTES);
    const isIncremental = property?.type === INCR;
    do {
      if (isIncremental) {
        const next = x.next('PropertyNotify', isIncrement, patienceMs);
        x.client.DeleteProperty(window, name);
        property = (await next) && (await x.get(window, name, PIECE_BYTES));
      }
      if (!property?.data.length) break;
      for (let offset = PIECE_BYTES; property; offset += PIECE_BYTES) {
        yield property.data;
        property = property.bytesAfter > 0 ? await x.get(window, name, PIECE_BYTES, offset) : undefined;
      }
    } while (isIncremental);
    x.client.DeleteProperty(window, name);
  } finally {
    // Owners such as xclip serve nobody else until a transfer has ended, so one that is given up is still read.
    void drain(x, window, isIncrement).catch(x.onFault);
  }
}

async function drain(x: XConnection, window: number, isIncrement: (event: Event) => boolean): Promise<void> {
  const name = x.atoms._WLPROXY_DATA;
  for (let property; (property = await x.get(window, name, 0)) && property.bytesAfter > 0;) {
    const next = x.next('PropertyNotify', isIncrement, 1000);
    x.client.DeleteProperty(window, name);
    await next;
  }
  x.client.DeleteProperty(window, name);
  x.client.DestroyWindow(window);
}

export async function namesOf(x: XConnection, atoms: readonly number[]): Promise<string[]> {
  const names = await Promise.all(atoms.filter((atom) => atom !== NONE).map((atom) => x.nameOf(atom)));
  return names.flatMap((name) => name ?? []);
}

/** An old client that will not say has plain text. */
export async function targetsOf(x: XConnection, selection: number, time: number): Promise<string[]> {
  for await (const piece of readSelection(x, selection, x.atoms.TARGETS, time)) {
    const count = Math.min(piece.length, MOST_TARGET_BYTES) >> 2;
    return namesOf(
      x,
      Array.from({ length: count }, (_, index) => piece.readUInt32LE(4 * index)),
    );
  }
  return ['STRING'];
}

/** Writes one form of the selection to a Wayland app's fd, which it takes over. */
export async function sendSelection(
  x: XConnection,
  selection: number,
  time: number,
  form: Form | undefined,
  fd: number,
): Promise<void> {
  const sink = new Socket({ fd, readable: false }).unref().on('error', () => {});
  const target = form && (await x.intern(form.name));
  if (!target) return void sink.destroy();
  const pieces = readSelection(x, selection, target, time);
  // A reader that has had enough is no fault.
  await pipeline(form.isLatin1 ? fromLatin1(pieces) : pieces, sink).catch(() => {});
  sink.destroy();
}

// In the app half: answers requests for the clipboard from the text that came ahead of a paste shortcut.
import { closeSync, constants, fstatSync, openSync } from 'node:fs';
import { LinkFormatError } from '../../../link/bytes.ts';
import { sys } from '../../../native/sys.ts';
import { HANDLED } from '../../../peer/hooks.ts';
import type { WlObject } from '../../../wayland/objects.ts';
import type { Connection } from '../../core/connection.ts';
import type { Hooks } from '../../core/hooks.ts';
import { LONGEST_TEXT } from './reading.ts';
import { sinkOn } from './sink.ts';

/** How long after the shortcut an app may take to paste, if the clipboard has been emptied meanwhile. */
const GRACE_MS = 2000;

interface Selection {
  readonly offer: WlObject;
  content?: { type: string; text: Buffer };
  /** Runs from the last shortcut. */
  grace?: NodeJS.Timeout;
  /** The compositor has emptied the selection, and the app has not been told yet. */
  withdrawn?: boolean;
}

/** A second opening can be non-blocking without the app's noticing. Nothing, for what is no open pipe. */
function reopenedPipe(fd: number): number | undefined {
  if (!fstatSync(fd).isFIFO() || !sys().isWritable(fd)) return undefined;
  try {
    return openSync(`/proc/self/fd/${fd}`, constants.O_WRONLY | constants.O_NONBLOCK);
  } catch {
    return undefined;
  }
}

/** Takes over the fd. The text nearly always fits at once, and making a stream would take some of SDL's 14 ms. */
function fill({ half }: Connection, fd: number, text: Buffer): void {
  let written = text.length;
  try {
    written = Math.max(sys().write(fd, [text]), 0);
  } catch {
    // The reader has gone.
  }
  if (written === text.length) closeSync(fd);
  else sinkOn(half, fd).end(text.subarray(written));
}

export function servePastes(connection: Connection): Hooks {
  /** By data device. */
  const selections = new Map<WlObject, Selection>();
  const find = (offer?: WlObject): [WlObject, Selection] | undefined =>
    [...selections].find(([, selection]) => selection.offer === offer);
  const forget = (device: WlObject): void => {
    clearTimeout(selections.get(device)?.grace);
    selections.delete(device);
  };
  const endGrace = (device: WlObject, selection: Selection): void => {
    clearTimeout(selection.grace);
    selection.grace = undefined;
    if (!selection.withdrawn) return;
    forget(device);
    connection.emit(device, 'selection', null);
  };
  return {
    notes: {
      paste({ offer, blocks }) {
        const malformed = blocks.some(
          ({ method, bytes }) => method !== 'none' || bytes.length > LONGEST_TEXT,
        );
        if (malformed || (blocks.length !== 0 && blocks.length !== 2))
          throw new LinkFormatError(`a paste that is malformed or over the limit of ${LONGEST_TEXT} bytes`);
        const found = find(connection.linked(offer, 'wl_data_offer'));
        if (!found) return;
        const [device, selection] = found;
        // The record's memory is freed after this hook.
        if (blocks.length > 0)
          selection.content = { type: String(blocks[0].bytes), text: Buffer.from(blocks[1].bytes) };
        clearTimeout(selection.grace);
        selection.grace = setTimeout(() => endGrace(device, selection), GRACE_MS).unref();
      },
    },
    requests: {
      'wl_data_device_manager.get_data_device'(request) {
        const device = request.object(0);
        device.onDestroy(() => forget(device));
      },
      'wl_data_offer.receive'(request) {
        const content = find(request.target)?.[1].content;
        if (content?.type !== request.string(0)) return;
        const fd = reopenedPipe(request.number(1));
        if (fd === undefined) return;
        fill(connection, fd, content.text);
        return HANDLED;
      },
    },
    events: {
      'wl_data_device.data_offer'({ target }) {
        const selection = selections.get(target);
        if (selection?.withdrawn) endGrace(target, selection);
      },
      'wl_data_device.selection'(event) {
        const [device, offer] = [event.target, event.optionalObject(0)];
        const previous = selections.get(device);
        // Reading ahead uses up a source that gives its data once. An app that heard of that along with
        // the key would find nothing to paste, and GTK 3 even drops a paste that it has asked for.
        if (!offer && previous?.grace) {
          previous.withdrawn = true;
          return HANDLED;
        }
        forget(device);
        if (offer) selections.set(device, { offer });
      },
    },
  };
}

// In the display half: a paste shortcut, and nothing else, sends the clipboard's text ahead of its key.
//
// A middle click does not send the primary selection. That button also opens links, closes tabs and turns 3D
// views, and the primary selection holds text that the user never chose to copy.
import type { Socket } from 'node:net';
import type { MaybeAsync } from '../../../flow/maybe-async.ts';
import type { Block } from '../../../link/compression.ts';
import { sys } from '../../../native/sys.ts';
import { HANDLED } from '../../../peer/hooks.ts';
import type { Message } from '../../../peer/message.ts';
import type { WlObject } from '../../../wayland/objects.ts';
import type { Connection } from '../../core/connection.ts';
import type { Hooks } from '../../core/hooks.ts';
import { followKeyboards } from './keyboards.ts';
import { Reading, sourceOn } from './reading.ts';
import { isPasteShortcut, type KeyboardState } from './shortcut.ts';
import { sinkOn } from './sink.ts';

const PRESSED = 1;
/** The key waits this long at most, and only once for each offer. */
const LONGEST_HOLD_MS = 100;
/** In the order in which apps prefer them. */
const PLAIN_TEXT = ['text/plain;charset=utf-8', 'utf8_string', 'text/plain'];
const ANY_TEXT = /^(text\/|(UTF8_)?STRING$|TEXT$)/;

const blockOf = (bytes: Buffer): Block => ({ method: 'none', size: bytes.length, bytes });

class ReadAhead {
  readonly keyboards = new WeakMap<WlObject, KeyboardState>();
  /** The name of the seat's global, for each seat, keyboard and data device. */
  readonly seats = new WeakMap<WlObject, number | undefined>();
  /** The types of each offer. */
  readonly types = new WeakMap<WlObject, string[]>();
  /** The offer of each data device. */
  readonly selections = new Map<WlObject, WlObject>();
  /** The app's own source, until it is cancelled. */
  ownSource: WlObject | undefined;
  /** An app may have several data devices on a seat, whose offers share one reading. */
  private latest: { reading: Reading; offers: WlObject[] } | undefined;

  constructor(private readonly connection: Connection) {
    connection.onClose(() => this.latest?.reading.release());
  }

  press(keyboard: WlObject, key: number): MaybeAsync<void> {
    const state = this.keyboards.get(keyboard);
    // An app needs no help with its own text, and asking it would take a round trip.
    if (!state || this.ownSource?.destroyed === false) return;
    const offers = [...this.selections]
      .filter(([device]) => !device.destroyed && this.seats.get(device) === this.seats.get(keyboard))
      .flatMap(([, offer]) => (offer.destroyed ? [] : offer));
    const type = offers.length > 0 && this.plainTypeOf(offers[0]);
    const explain = (reason: string): void => this.connection.debug(`pastes are not sent ahead: ${reason}`);
    if (!type || !isPasteShortcut(state, key, explain)) return;
    if (this.latest?.offers.some((offer) => offers.includes(offer))) return this.announce(offers, []);
    return this.read(offers, type);
  }

  /** Takes a request that the app half could not serve. */
  receive(request: Message): typeof HANDLED | undefined {
    const [offer, type] = [request.target, request.string(0)];
    const reading = this.latest?.offers.includes(offer) ? this.latest.reading : undefined;
    if (!reading?.isWhole || (type !== reading.type && !ANY_TEXT.test(type))) return;
    const sink = sinkOn(this.connection.half, request.takeFd(1));
    if (type === reading.type) reading.copyTo(sink);
    // A source that gives its data only once has nothing left in another type.
    else reading.standInFor(this.ask(offer, type), sink);
    return HANDLED;
  }

  private plainTypeOf(offer: WlObject): string | undefined {
    const types = this.types.get(offer) ?? [];
    return PLAIN_TEXT.flatMap((plain) => types.filter((type) => type.toLowerCase() === plain)).at(0);
  }

  private ask(offer: WlObject, type: string): Socket {
    const [readEnd, writeEnd] = sys().pipe();
    const source = sourceOn(readEnd);
    this.connection.emit(offer, 'receive', type, writeEnd);
    return source;
  }

  private read(offers: WlObject[], type: string): Promise<void> {
    this.latest?.reading.release();
    const reading = new Reading(type, this.ask(offers[0], type));
    this.latest = { reading, offers };
    for (const offer of offers)
      offer.onDestroy(() => offers.every(({ destroyed }) => destroyed) && reading.release());
    return new Promise((resolve) => {
      const letKeyGo = (blocks: Block[]): void => {
        clearTimeout(timer);
        this.announce(offers, blocks);
        resolve();
      };
      const timer = setTimeout(() => letKeyGo([]), LONGEST_HOLD_MS);
      // Text that is too late for this key is in time for the next.
      void reading.shortText.then((text) => letKeyGo(text ? [Buffer.from(type), text].map(blockOf) : []));
    });
  }

  private announce(offers: WlObject[], blocks: Block[]): void {
    for (const { destroyed, linkId } of offers)
      if (!destroyed && !this.connection.closed) this.connection.note('paste', { offer: linkId }, blocks);
  }
}

export function readAhead(connection: Connection): Hooks {
  const ahead = new ReadAhead(connection);
  const { keyboards, seats, selections, types } = ahead;
  return {
    // No later hook sees a bind.
    watchRequests(request) {
      if (request.signature.fullName === 'wl_registry.bind' && request.string(1) === 'wl_seat')
        seats.set(request.object(3), request.number(0));
    },
    requests: {
      'wl_seat.get_keyboard': (request) => void seats.set(request.object(0), seats.get(request.target)),
      'wl_data_device_manager.get_data_device'(request) {
        const device = request.object(0);
        seats.set(device, seats.get(request.object(1)));
        device.onDestroy(() => selections.delete(device));
      },
      'wl_data_device.set_selection': (request) => void (ahead.ownSource = request.optionalObject(0)),
      'wl_data_offer.receive': (request) => ahead.receive(request),
    },
    events: {
      ...followKeyboards(keyboards),
      'wl_keyboard.key': (event) =>
        event.number(3) === PRESSED ? ahead.press(event.target, event.number(2)) : undefined,
      'wl_data_device.data_offer': (event) => void types.set(event.object(0), []),
      'wl_data_offer.offer': (event) => void types.get(event.target)?.push(event.string(0)),
      'wl_data_device.selection'(event) {
        const offer = event.optionalObject(0);
        if (offer) selections.set(event.target, offer);
        else selections.delete(event.target);
      },
      'wl_data_source.cancelled'({ target }) {
        if (target === ahead.ownSource) ahead.ownSource = undefined;
      },
    },
  };
}

// Wayland's side of a transfer. The clipboard, the primary selection, drags and data control each have interfaces of
// their own, but their offers and sources have the same messages.
import { Socket } from 'node:net';
import { randomName } from '../../native/random.ts';
import { sys } from '../../native/sys.ts';
import type { Message } from '../../peer/message.ts';
import type { EventListeners, OwnClient } from '../../peer/own-client.ts';
import type { WlObject } from '../../wayland/objects.ts';
import type { Sender } from './from-x.ts';
import { formsForWayland } from './types.ts';

export const Action = { none: 0, copy: 1, move: 2 } as const;

/** A source lists a type of this form, by which its own offer is known when the compositor sends that back. */
const MARK = 'application/x-wlproxy-source-';
const MOST_TYPES = 1000;

const offers = new WeakMap<WlObject, Offer>();

export class Offer {
  readonly types: string[] = [];
  mark: string | undefined;
  /** What a drop would do. */
  action: number = Action.none;
  /** When X's selection was taken for it, on X's clock. */
  ownedAt = 0;

  /** The offer that an event names at this place. */
  static in(event: Message, index: number): Offer | undefined {
    return offers.get(event.object(index));
  }

  /** From a device's `data_offer`. */
  constructor(
    private readonly client: OwnClient,
    readonly object: WlObject,
  ) {
    offers.set(object, this);
    client.listen(object, {
      offer: (event) => {
        const type = event.string(0);
        if (type.startsWith(MARK)) this.mark = type;
        else if (this.types.length < MOST_TYPES) this.types.push(type);
      },
      action: (event) => (this.action = event.number(0)),
    });
  }

  /** Any request but `receive`. Those that the compositor is too old for are left out. */
  say(name: string, ...args: (number | string | null)[]): void {
    const { object } = this;
    const isKnown = object.type.requests.some(
      (request) => request.name === name && request.since <= object.version,
    );
    if (isKnown && !object.destroyed) this.client.request(object, name, ...args);
  }

  receive(type: string): Socket | undefined {
    if (this.object.destroyed) return undefined;
    const [readEnd, writeEnd] = sys().pipe();
    this.client.request(this.object, 'receive', type, writeEnd);
    return new Socket({ fd: readEnd, writable: false }).unref().on('error', () => {});
  }
}

/** An X selection, offered to Wayland apps. */
export class Source {
  readonly mark = MARK + randomName();

  /** `object` is new. */
  constructor(
    private readonly client: OwnClient,
    readonly object: WlObject,
    readonly sender: Sender,
    targets: readonly string[],
    listeners: EventListeners,
  ) {
    const forms = formsForWayland(targets);
    for (const type of [...forms.keys(), this.mark]) client.request(object, 'offer', type);
    client.listen(object, {
      ...listeners,
      send: (event) => sender.send(forms.get(event.string(0)), event.takeFd(1)),
    });
  }

  destroy(): void {
    if (!this.object.destroyed) this.client.request(this.object, 'destroy');
  }
}

// Answers an X client that asks for a selection whose content is a Wayland offer's.
import type { Socket } from 'node:net';
import type { Event } from 'x11';
import { FOREIGN_EVENTS, isSynthetic, NONE, PropertyState, type XConnection } from '../x/connection.ts';
import { PATIENCE_MS } from './from-x.ts';
import type { Offer } from './offers.ts';
import { formsForX, toLatin1 } from './types.ts';

/** It fits into one X request. Anything longer goes in increments (INCR). */
const PIECE_BYTES = 192 * 1024;
/** The session allows 512, and would close the connection of all X apps for one more. */
const MOST_TRANSFERS = 256;
const MOST_OF_A_CLIENT = 16;

async function* inPieces(source: AsyncIterable<Buffer>): AsyncGenerator<Buffer, void> {
  let rest = Buffer.alloc(0);
  for await (const bytes of source)
    for (rest = Buffer.concat([rest, bytes]); rest.length >= PIECE_BYTES; rest = rest.subarray(PIECE_BYTES))
      yield rest.subarray(0, PIECE_BYTES);
  if (rest.length > 0) yield rest;
}

interface Transfer {
  readonly requestor: number;
  readonly property: number;
  readonly source: Socket;
}

export class Answers {
  private readonly transfers = new Set<Transfer>();

  constructor(private readonly x: XConnection) {
    x.on(
      'DestroyNotify',
      (event) => isSynthetic(event) || this.abandon(({ requestor }) => requestor === event.wid),
    );
  }

  /** `done` is called once the offer is no longer needed, which may be long before its data has come. */
  async answer(request: Event, offer: Offer | undefined, done: () => void = () => {}): Promise<void> {
    const { x, transfers } = this;
    const { atoms } = x;
    const { requestor, target } = request;
    // Clients from before the ICCCM name no property.
    const property = request.property || target;
    const forms = formsForX(offer?.types ?? []);
    const reply = (type: number, value: Buffer | number[]): void => {
      x.set(requestor, property, type, value);
      this.notify(request, property);
    };
    const client = x.clientOf(requestor);
    const form = forms.get((await x.nameOf(target)) ?? '');
    this.abandon((other) => other.requestor === requestor && other.property === property);
    const hasRoom =
      transfers.size < MOST_TRANSFERS &&
      [...transfers].filter((other) => x.clientOf(other.requestor) === client).length < MOST_OF_A_CLIENT;
    const source = form && hasRoom ? offer?.receive(form.name) : undefined;
    done();
    if (offer && target === atoms.TARGETS) {
      const listed = await Promise.all([...forms.keys()].map((name) => x.intern(name)));
      return reply(atoms.ATOM, [atoms.TARGETS, atoms.TIMESTAMP, ...listed.flatMap((atom) => atom ?? [])]);
    }
    if (offer && target === atoms.TIMESTAMP) return reply(atoms.INTEGER, [offer.ownedAt]);
    // The source of a move deletes its data when the drag has ended.
    if (target === atoms.DELETE && request.selection === atoms.XdndSelection) return reply(target, []);
    if (!source) return this.notify(request, NONE);
    const transfer = { requestor, property, source };
    transfers.add(transfer);
    source.setTimeout(PATIENCE_MS, () => source.destroy());
    const type = target === atoms.TEXT ? atoms.UTF8_STRING : target;
    await this.transfer(request, transfer, type, inPieces(form?.isLatin1 ? toLatin1(source) : source));
    this.abandon((other) => other === transfer);
  }

  /** The property may soon be another transfer's, even in another client, since X uses the ids of windows again. */
  private abandon(matches: (transfer: Transfer) => boolean): void {
    for (const transfer of [...this.transfers].filter(matches)) {
      this.transfers.delete(transfer);
      transfer.source.destroy();
    }
  }

  private notify({ time, requestor, selection, target }: Event, property: number): void {
    this.x.client.SendEvent(requestor, 0, 0, {
      name: 'SelectionNotify',
      time,
      requestor,
      selection,
      target,
      property,
    });
  }

  private async transfer(
    request: Event,
    transfer: Transfer,
    type: number,
    pieces: AsyncGenerator<Buffer, void>,
  ): Promise<void> {
    const { x, transfers } = this;
    const { requestor, property } = transfer;
    // Empty at the end, and nothing if the source has fallen silent.
    const nextPiece = (): Promise<Buffer | undefined> =>
      pieces.next().then(
        ({ value }) => value ?? Buffer.alloc(0),
        () => undefined,
      );
    let piece = await nextPiece();
    if (!transfers.has(transfer)) return;
    if (!piece) return this.notify(request, NONE);
    if (piece.length < PIECE_BYTES) {
      x.set(requestor, property, type, piece);
      return this.notify(request, property);
    }
    const isTaken = ({ wid, atom, state }: Event): boolean =>
      wid === requestor && atom === property && state === PropertyState.deleted;
    x.client.ChangeWindowAttributes(requestor, { eventMask: FOREIGN_EVENTS });
    let taken = x.next('PropertyNotify', isTaken, PATIENCE_MS);
    x.set(requestor, property, x.atoms.INCR, [piece.length]);
    this.notify(request, property);
    while (piece && (await taken) && transfers.has(transfer)) {
      x.set(requestor, property, type, piece);
      if (piece.length === 0) return;
      taken = x.next('PropertyNotify', isTaken, PATIENCE_MS);
      piece = await nextPiece();
    }
  }
}

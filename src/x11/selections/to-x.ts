// Answers an X client that asks for a selection whose content is a Wayland offer's.
import type { Event } from 'x11';
import { FOREIGN_EVENTS, NONE, PropertyState, type XConnection } from '../x/connection.ts';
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

export class Answers {
  /** The client of each transfer that is under way. */
  private readonly transfers: number[] = [];

  constructor(private readonly x: XConnection) {}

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
    const hasRoom =
      transfers.length < MOST_TRANSFERS &&
      transfers.filter((other) => other === client).length < MOST_OF_A_CLIENT;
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
    transfers.push(client);
    const stop = x.on('DestroyNotify', ({ wid }) => wid === requestor && source.destroy());
    try {
      const type = target === atoms.TEXT ? atoms.UTF8_STRING : target;
      await this.transfer(request, property, type, inPieces(form?.isLatin1 ? toLatin1(source) : source));
    } catch {
      this.notify(request, NONE);
    } finally {
      stop();
      source.destroy();
      transfers.splice(transfers.indexOf(client), 1);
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
    property: number,
    type: number,
    pieces: AsyncGenerator<Buffer, void>,
  ): Promise<void> {
    const { x } = this;
    const { requestor } = request;
    const nextPiece = async (): Promise<Buffer> => (await pieces.next()).value ?? Buffer.alloc(0);
    let piece = await nextPiece();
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
    while (await taken) {
      if (piece.length > 0) taken = x.next('PropertyNotify', isTaken, PATIENCE_MS);
      x.set(requestor, property, type, piece);
      if (piece.length === 0) return;
      piece = await nextPiece();
    }
  }
}

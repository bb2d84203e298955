// The rest of a frame that is too large to go at once. Pieces that use the palette or the compressor's history are
// encoded only when they can be written, which keeps the order of encoding that of decoding. Photographs and video
// depend on nothing, and are coded best in large notes, so those notes are cut into parts.
import { after, type MaybeAsync } from '../../flow/maybe-async.ts';
import { joined, LinkFormatError, totalLength } from '../../link/bytes.ts';
import { discard } from '../../native/sys.ts';
import type { PictureStream, Update } from '../../picture/encodings/lossless/stream.ts';
import type { WlObject } from '../../wayland/objects.ts';
import type { Connection } from '../core/connection.ts';
import type { Handler } from '../core/handler.ts';
import { decodeRecord, LONGEST_RECORD } from '../core/records.ts';
import { encoderOf } from './codecs.ts';
import { gateOf } from './order/gate.ts';
import type { OutgoingFrame } from './order/outbox.ts';

/** What holding a part costs beside its bytes. */
const PART_BYTES = 512;

export class LargeFrame implements OutgoingFrame {
  /** What is left of a note that goes in parts. */
  private unsent: Buffer | undefined;

  /** `recordOf` makes the note for a piece. The record `first` goes before any. */
  constructor(
    private readonly connection: Connection,
    readonly surface: WlObject,
    private readonly stream: PictureStream,
    private hasMore: boolean,
    private readonly recordOf: (piece: Update) => Buffer[],
    private readonly finish: () => void,
    first?: Buffer[],
  ) {
    this.unsent = first && joined([], first);
  }

  get bytesLeft(): number {
    return (this.unsent?.length ?? 0) + (this.hasMore ? this.stream.spending.bytesLeft : 0);
  }

  step(): MaybeAsync<boolean> {
    const { connection } = this;
    const { pieceBytes } = gateOf(connection);
    if (this.unsent) return this.writePart(this.unsent, pieceBytes);
    return after(encoderOf(connection).more(this.stream, pieceBytes), (piece) => {
      const record = this.recordOf(piece);
      this.hasMore = piece.more === true;
      if (piece.ordered || totalLength(record) <= 2 * pieceBytes) {
        connection.records.write(record);
        return this.endStep();
      }
      const bytes = joined([], record);
      record.forEach(discard);
      return this.writePart(bytes, pieceBytes);
    });
  }

  private writePart(unsent: Buffer, pieceBytes: number): boolean {
    const last = unsent.length < 1.5 * pieceBytes;
    const bytes = last ? unsent : unsent.subarray(0, pieceBytes);
    this.unsent = last ? undefined : unsent.subarray(pieceBytes);
    this.connection.note('part', { surface: this.surface.linkId, last: Number(last) }, [
      { method: 'none', size: bytes.length, bytes },
    ]);
    return this.endStep();
  }

  private endStep(): boolean {
    if (this.unsent || this.hasMore) return false;
    this.finish();
    return true;
  }
}

interface Gathering {
  parts: Buffer[];
  bytes: number;
  charged: number;
}

/** The display half puts the parts together again. */
export const noteParts: Handler = {
  display(connection) {
    const { charge } = connection.half.budget;
    const gatherings = new WeakMap<WlObject, Gathering>();
    const empty = (gathering: Gathering): Buffer[] => {
      charge(-gathering.charged);
      gathering.bytes = gathering.charged = 0;
      return gathering.parts.splice(0);
    };
    const gatheringOf = (surface: WlObject): Gathering => {
      const known = gatherings.get(surface);
      if (known) return known;
      const gathering = { parts: [], bytes: 0, charged: 0 };
      gatherings.set(surface, gathering);
      surface.onDestroy(() => void empty(gathering));
      return gathering;
    };
    return {
      notes: {
        part({ surface: id, last, blocks }) {
          const surface = connection.linked(id, 'wl_surface');
          if (!surface || blocks.length !== 1 || blocks[0].method !== 'none')
            throw new LinkFormatError('a malformed part of a note');
          const [gathering, { bytes }] = [gatheringOf(surface), blocks[0]];
          if ((gathering.bytes += bytes.length) > LONGEST_RECORD)
            throw new LinkFormatError(`a note of over ${LONGEST_RECORD} bytes`);
          // It is held twice while the parts are joined.
          charge(2 * bytes.length + PART_BYTES);
          gathering.charged += 2 * bytes.length + PART_BYTES;
          // The record's memory is freed after this hook.
          gathering.parts.push(last ? bytes : Buffer.from(bytes));
          if (!last) return;
          const whole = joined([], gathering.parts);
          const note = decodeRecord(whole);
          if (!['picture', 'video', 'maskedVideo'].includes(note.type) || note.type === 'message')
            throw new LinkFormatError(`a ${note.type} note in parts`);
          return after(connection.takeNote(note), () => [whole, ...empty(gathering)].forEach(discard));
        },
      },
    };
  },
};

// Which formats an app may use. The display half says what can be shown, in the compositor's order of
// preference, and the app half adds the layouts that it can read and its own device.
import { after, type MaybeAsync } from '../../flow/maybe-async.ts';
import { LinkFormatError } from '../../link/bytes.ts';
import { HANDLED, type Hook } from '../../peer/hooks.ts';
import { IMPLICIT, LINEAR, type GpuDevice } from '../../picture/buffers/gpu-device.ts';
import { toFourcc, UNIVERSAL_FORMATS } from '../../picture/formats.ts';
import type { WlObject } from '../../wayland/objects.ts';
import type { Connection } from '../core/connection.ts';
import { perConnection, type Handler } from '../core/handler.ts';
import { fileWith } from '../fds/files.ts';
import { compositorGpu } from '../pictures/gpu/compositor-gpu.ts';
import { appGpu, chooseGpu } from '../pictures/gpu/device.ts';
import {
  addPair,
  decodeTranches,
  encodeTranches,
  TABLE_ENTRY_BYTES,
  type Tranche,
} from '../pictures/gpu/tranches.ts';

const TrancheFlag = { scanout: 1, sampling: 2 } as const;
/** Keeps an event well below libwayland's longest. */
const INDICES_AT_ONCE = 1000;

class AppFormats {
  /** Every pair that this app has been offered in any way. */
  readonly offered: Tranche['formats'] = new Map();
  readonly device: GpuDevice;
  private readonly reports = new Map<number, (tranches: Tranche[]) => void>();
  private lastId = 0;
  private usual: Tranche['formats'] | undefined;
  private readonly waiting: ((formats: Tranche['formats']) => void)[] = [];

  constructor(private readonly connection: Connection) {
    this.device = chooseGpu(connection.half.settings) as GpuDevice;
    this.watch(undefined, (tranches) => {
      const usual = (this.usual = new Map());
      for (const { formats } of tranches)
        for (const [format, modifiers] of formats) usual.set(format, modifiers);
      for (const use of this.waiting.splice(0)) use(usual);
    });
  }

  /** Calls `use` with the formats of the default feedback, before the answer to any later sync. */
  whenKnown(use: (formats: Tranche['formats']) => void): void {
    if (this.usual) use(this.usual);
    else this.waiting.push(use);
  }

  known(): MaybeAsync<unknown> {
    return this.usual ?? this.connection.wait((resolve) => this.whenKnown(resolve));
  }

  /** Returns the layouts in which the app may now use this format. */
  offer(format: number, hints: readonly bigint[] = []): bigint[] {
    const tiled = hints.filter((modifier) => modifier !== LINEAR && modifier !== IMPLICIT);
    const modifiers = this.device.modifiersFor(
      format,
      this.connection.half.settings.allowTiled ? tiled : undefined,
    );
    for (const modifier of modifiers) addPair(this.offered, format, modifier);
    return modifiers;
  }

  /** Returns a function that ends the reports. */
  watch(surface: WlObject | undefined, report: (tranches: Tranche[]) => void): () => void {
    // Nobody knows what the next desktop can show.
    if (this.connection.half.detachable) {
      report([
        { flags: 0, formats: this.readable(new Map(UNIVERSAL_FORMATS.map((format) => [format, []]))) },
      ]);
      return () => {};
    }
    const id = ++this.lastId;
    this.reports.set(id, report);
    this.connection.note('wantFeedback', { id, surface: surface?.linkId ?? 0 });
    return () => {
      this.reports.delete(id);
      this.connection.note('endFeedback', { id });
    };
  }

  receive(id: number, tranches: readonly Tranche[]): void {
    this.reports.get(id)?.(
      tranches.map(({ flags, formats }) => ({ flags, formats: this.readable(formats) })),
    );
  }

  private readable(formats: Tranche['formats']): Tranche['formats'] {
    return new Map(
      [...formats]
        .map(([format, hints]) => [format, this.offer(format, hints)] as const)
        .filter(([, modifiers]) => modifiers.length > 0),
    );
  }
}

/** Only where `appGpu` gives a device. */
export const formatsOf: (connection: Connection) => AppFormats = perConnection(
  (connection) => new AppFormats(connection),
);

function emitFeedback(
  connection: Connection,
  feedback: WlObject,
  device: Buffer,
  tranches: readonly Tranche[],
): void {
  const table = new Map<string, { index: number; format: number; modifier: bigint }>();
  const seen = new Set<string>();
  const indexed = tranches.map(({ flags: theirs, formats }) => {
    const flags = (theirs & TrancheFlag.scanout) | (feedback.version >= 6 ? TrancheFlag.sampling : 0);
    const indices: number[] = [];
    for (const [format, modifiers] of formats) {
      for (const modifier of modifiers) {
        const key = `${format} ${modifier}`;
        const entry = table.get(key) ?? { index: table.size, format, modifier };
        table.set(key, entry);
        // All tranches have one device here, and those with the same flags may not share a pair.
        if (!seen.has(`${flags} ${key}`)) indices.push(entry.index);
        seen.add(`${flags} ${key}`);
      }
    }
    return { flags, indices };
  });
  const bytes = Buffer.alloc(Math.max(table.size, 1) * TABLE_ENTRY_BYTES);
  for (const { index, format, modifier } of table.values()) {
    bytes.writeUInt32LE(toFourcc(format), index * TABLE_ENTRY_BYTES);
    bytes.writeBigUInt64LE(modifier, index * TABLE_ENTRY_BYTES + 8);
  }
  connection.emit(feedback, 'format_table', fileWith(bytes), bytes.length);
  if (feedback.version < 6) connection.emit(feedback, 'main_device', device);
  for (const { flags, indices } of indexed.filter((tranche) => tranche.indices.length > 0)) {
    connection.emit(feedback, 'tranche_target_device', device);
    connection.emit(feedback, 'tranche_flags', flags);
    for (let at = 0; at < indices.length; at += INDICES_AT_ONCE)
      connection.emit(
        feedback,
        'tranche_formats',
        Buffer.from(Uint16Array.from(indices.slice(at, at + INDICES_AT_ONCE)).buffer),
      );
    connection.emit(feedback, 'tranche_done');
  }
  connection.emit(feedback, 'done');
}

export const linuxDmabufFeedback: Handler = {
  app(connection) {
    const getFeedback: Hook = (request) => {
      const [formats, feedback] = [formatsOf(connection), request.object(0)];
      let last: Buffer | undefined;
      const stop = formats.watch(request.optionalObject(1), (tranches) => {
        // A change that is only in what we have left out is no reason for the app to make new buffers.
        const { bytes } = encodeTranches(tranches);
        if (!last?.equals(bytes)) emitFeedback(connection, feedback, formats.device.id, tranches);
        last = bytes;
      });
      feedback.onDestroy(stop);
      return HANDLED;
    };
    return {
      requests: {
        'zwp_linux_dmabuf_v1.get_default_feedback': getFeedback,
        'zwp_linux_dmabuf_v1.get_surface_feedback': getFeedback,
      },
      notes: {
        feedback({ id, blocks }) {
          if (!appGpu(connection.half)) throw new LinkFormatError('dma-buf feedback that nobody asked for');
          formatsOf(connection).receive(id, decodeTranches(blocks));
        },
      },
    };
  },

  display(connection) {
    const feedbacks = new Map<number, WlObject>();
    return {
      notes: {
        wantFeedback: ({ id, surface }) =>
          after(compositorGpu(connection).ready, () => {
            const feedback = compositorGpu(connection).watchFormats(
              connection.linked(surface, 'wl_surface'),
              (tranches) => connection.note('feedback', { id }, [encodeTranches(tranches)]),
            );
            if (feedback) feedbacks.set(id, feedback);
          }),
        endFeedback({ id }) {
          const feedback = feedbacks.get(id);
          feedbacks.delete(id);
          if (feedback) connection.emit(feedback, 'destroy');
        },
      },
    };
  },
};

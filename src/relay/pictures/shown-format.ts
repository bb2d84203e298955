// An app in a named session may have chosen a pixel format on another desktop, which the present one lacks.
import { after, withCleanUp, type MaybeAsync } from '../../flow/maybe-async.ts';
import { pixels } from '../../native/pixels.ts';
import { keptBuffer } from '../../picture/buffers/kept.ts';
import type { PixelBuffer } from '../../picture/buffers/pixel-buffer.ts';
import { converterFor } from '../../picture/conversion.ts';
import type { Connection } from '../core/connection.ts';
import { reportFor } from '../registry/report.ts';

/** Calls `use` with the buffer, or with a copy of it in a format that the compositor takes. */
export function inShownFormat(
  connection: Connection,
  buffer: PixelBuffer,
  use: (shown: PixelBuffer) => MaybeAsync<void>,
): MaybeAsync<void> {
  const { geometry } = buffer;
  const converter = connection.half.detachable && converterFor(geometry.format);
  if (!converter || reportFor(connection)?.formats.includes(geometry.format)) return use(buffer);
  const { reserve } = connection.half.budget;
  const copy = keptBuffer(geometry, reserve);
  let converted: PixelBuffer | undefined;
  const convert = (): MaybeAsync<void> => {
    const shown = (converted = keptBuffer({ ...geometry, format: converter.format }, reserve));
    // The app's own memory can be read only by the addon.
    const done = copy.write((source) =>
      after(
        buffer.read((original) => pixels().copy(true, source, original, false)),
        () => shown.write((target) => converter.convert(target, source, geometry.width)),
      ),
    );
    return after(done, () => use(shown));
  };
  return withCleanUp(convert, () => (copy.release(), converted?.release()));
}

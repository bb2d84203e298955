// Image files, read by the system's gdk-pixbuf, which is loaded at run time.
import { addon } from './load.ts';

export interface Icon {
  readonly width: number;
  readonly height: number;
  /** Four bytes for each pixel, with no gap between the rows. The colours are not multiplied by the alpha. */
  readonly rgba: Buffer;
}

const icons = addon<{ read(onPool: true, path: string, size: number): Promise<Icon> }>('icons');

/** Neither side is longer than `size`, and only a drawing is made larger. Nothing if it cannot be read. */
export async function readImage(path: string, size: number): Promise<Icon | undefined> {
  try {
    return await icons().read(true, path, size);
  } catch {
    return undefined;
  }
}

// Text, drawn by the system's Pango, which is loaded at run time.
import { addon } from './load.ts';

export interface Mask {
  readonly width: number;
  readonly height: number;
  /** A byte for each pixel. */
  readonly coverage: Buffer;
}

const text = addon<{ draw(onPool: true, text: string, pixels: number, mostWidth: number): Promise<Mask> }>(
  'text',
);

/** One bold line of that height, shortened to fit. Nothing if Pango is missing. */
export async function drawText(line: string, pixels: number, mostWidth: number): Promise<Mask | undefined> {
  try {
    return await text().draw(true, line, pixels, mostWidth);
  } catch {
    return undefined;
  }
}

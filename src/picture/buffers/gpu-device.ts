// This host's GPU, and the layouts of dma-buf that it can reach.
import { closeSync, existsSync, readdirSync, statSync } from 'node:fs';
import { gpu, type Device } from '../../native/gpu.ts';
import { planesOf, toFourcc } from '../formats.ts';

export const LINEAR = 0n;
/** The driver knows the layout, and nobody else is told. */
export const IMPLICIT = 0x00ffffffffffffffn;

const NODES = '/dev/dri';
const PROBE_SIDE = 64;

export class GpuDevice {
  readonly handle: Device;
  /** Its dev_t. */
  readonly id: Buffer = Buffer.alloc(8);
  readonly hasTimelines: boolean;
  private readonly probed = new Map<string, bigint | undefined>();

  constructor(readonly path: string) {
    this.handle = gpu().openDevice(path);
    try {
      this.id.writeBigUInt64LE(statSync(path, { bigint: true }).rdev);
      this.hasTimelines = gpu().hasTimelines(this.handle);
      if (this.probe(1, 'linear') === undefined) throw new Error('its driver cannot make and map a buffer');
    } catch (error) {
      gpu().close(this.handle);
      throw error;
    }
  }

  /** The layouts in which an app may give us this format. `tiled` are others to try, if any may be. */
  modifiersFor(format: number, tiled?: readonly bigint[]): bigint[] {
    const planes = planesOf({ format, width: 2, height: 2 });
    if (!planes) return [];
    const plain = this.probe(1, 'any') === undefined ? [LINEAR] : [LINEAR, IMPLICIT];
    if (planes.length > 1) return plain;
    if (!gpu().knowsFormat(this.handle, toFourcc(format))) return [LINEAR];
    // GBM cannot list modifiers, but it tells which one the driver takes when it is free to.
    const layouts = tiled ? ['any' as const, ...tiled.map((modifier) => [modifier])] : [];
    return [...new Set([...layouts.flatMap((layout) => this.probe(format, layout) ?? []), ...plain])];
  }

  /** Returns the modifier of such a buffer, if one can be made, imported and mapped. */
  private probe(format: number, layout: 'linear' | 'any' | bigint[]): bigint | undefined {
    const key = `${format} ${String(layout)}`;
    if (this.probed.has(key)) return this.probed.get(key);
    const cleanUps: (() => void)[] = [];
    try {
      const { image, modifier, planes } = gpu().create(
        this.handle,
        PROBE_SIDE,
        PROBE_SIDE,
        toFourcc(format),
        layout,
      );
      cleanUps.push(
        () => gpu().close(image),
        ...planes.map(
          ({ fd }) =>
            () =>
              closeSync(fd),
        ),
      );
      const imported = gpu().import(this.handle, PROBE_SIDE, PROBE_SIDE, toFourcc(format), modifier, planes);
      cleanUps.push(() => gpu().close(imported));
      void gpu().transfer(false, imported, Buffer.alloc(PROBE_SIDE), 1, 1, false, false);
      this.probed.set(key, modifier);
    } catch {
      this.probed.set(key, undefined);
    }
    for (const cleanUp of cleanUps.reverse()) cleanUp();
    return this.probed.get(key);
  }
}

/** Each node is opened once, and stays open. A string says why it cannot be used. */
const opened = new Map<string, GpuDevice | string>();

export const renderNodes = (): string[] =>
  existsSync(NODES)
    ? readdirSync(NODES)
        .filter((name) => name.startsWith('renderD'))
        .sort()
        .map((name) => `${NODES}/${name}`)
    : [];

/** The first of these nodes that is usable, or why none is. No library is loaded for an empty list. */
export function openGpu(paths: readonly string[]): GpuDevice | string {
  const reasons: string[] = [];
  for (const path of paths) {
    try {
      if (!opened.has(path)) opened.set(path, new GpuDevice(path));
    } catch (error) {
      opened.set(path, `${path}: ${(error as Error).message.split('\n')[0]}`);
    }
    const result = opened.get(path) as GpuDevice | string;
    if (typeof result !== 'string') return result;
    reasons.push(result);
  }
  return reasons.join('; ') || `${NODES} has no render node`;
}

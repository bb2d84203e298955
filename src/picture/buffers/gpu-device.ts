// This host's GPU, and the layouts of dma-buf that it can reach.
import { existsSync, readdirSync, realpathSync, statSync } from 'node:fs';
import { basename } from 'node:path';
import { gpu, type Device, type Layout } from '../../native/gpu.ts';
import { planesOf, rowBytesOf, toFourcc } from '../formats.ts';
import { tryLayout } from './gpu-trial.ts';

export const LINEAR = 0n;
/** The driver knows the layout, and nobody else is told. */
export const IMPLICIT = 0x00ffffffffffffffn;

const NODES = '/dev/dri';
const XRGB8888 = 1;
const SMALL = { width: 64, height: 64 };
/** Drivers choose other memory and other tiling for a buffer of this size. */
const WINDOW = { width: 1024, height: 768 };

export class GpuDevice {
  readonly handle: Device;
  /** Its dev_t. */
  readonly id: Buffer = Buffer.alloc(8);
  readonly hasTimelines: boolean;
  /** A modifier, or why that layout failed. */
  private readonly trials = new Map<string, bigint | string>();

  constructor(readonly path: string) {
    this.handle = gpu().openDevice(path);
    try {
      this.id.writeBigUInt64LE(statSync(path, { bigint: true }).rdev);
      this.hasTimelines = gpu().hasTimelines(this.handle);
      const linear = this.probe(XRGB8888, 'linear');
      if (typeof linear === 'string') throw new Error(`a linear buffer of a window's size fails: ${linear}`);
    } catch (error) {
      gpu().close(this.handle);
      throw error;
    }
  }

  /** Why the implicit modifier is hidden, if it is. */
  get implicitFault(): string | undefined {
    const result = this.probe(XRGB8888, 'any');
    return typeof result === 'string' ? result : undefined;
  }

  /** Whether a program that only renders, and never copies into a linear buffer, finds a layout among ours. */
  canRenderToOffered(allowTiled: boolean): boolean {
    if (this.implicitFault) return false;
    // NVIDIA renders only to its tiled layouts, each under its own modifier.
    const driver = `/sys/class/drm/${basename(realpathSync(this.path))}/device/driver`;
    return allowTiled || !existsSync(driver) || basename(realpathSync(driver)) !== 'nvidia';
  }

  /** The layouts in which an app may give us this format. `tiled` are others to try, if any may be. */
  modifiersFor(format: number, tiled?: readonly bigint[]): bigint[] {
    const planes = planesOf({ format, width: 2, height: 2 });
    if (!planes) return [];
    const plain = this.implicitFault ? [LINEAR] : [LINEAR, IMPLICIT];
    if (planes.length > 1) return plain;
    if (!gpu().knowsFormat(this.handle, toFourcc(format))) return [LINEAR];
    // GBM cannot list modifiers, but it tells which one the driver takes when it is free to.
    const layouts = tiled ? ['any' as const, ...tiled.map((modifier) => [modifier])] : [];
    const results = layouts.map((layout) => this.probe(format, layout));
    const found = results.filter((result) => typeof result === 'bigint').filter((one) => one !== IMPLICIT);
    return [...new Set([...found, ...plain])];
  }

  /** How to make a buffer of this format for somebody who takes these modifiers, if we can fill one. */
  layoutFor(format: number, accepted: readonly bigint[]): Layout | undefined {
    if (accepted.includes(LINEAR)) return 'linear';
    const planes = planesOf({ format, width: 2, height: 2 });
    if (planes?.length !== 1 || !gpu().knowsFormat(this.handle, toFourcc(format))) return undefined;
    // The implicit modifier does not mean linear: v3d, for one, can take such a buffer for tiled.
    if (accepted.includes(IMPLICIT) && !this.implicitFault) return 'any';
    const working = accepted.find(
      (modifier) => modifier !== IMPLICIT && typeof this.probe(format, [modifier]) === 'bigint',
    );
    return working === undefined ? undefined : [working];
  }

  /** There can be hundreds of pairs, so formats with pixels of one size share the costly trial. */
  private probe(format: number, layout: Layout): bigint | string {
    const trial = (key: string, size: typeof SMALL): bigint | string => {
      const result = this.trials.get(key) ?? tryLayout(this.handle, { format, ...size }, layout);
      this.trials.set(key, result);
      return result;
    };
    const small = trial(`format ${format} ${String(layout)}`, SMALL);
    if (typeof small === 'string') return small;
    return trial(`window ${rowBytesOf(format, 1)} ${String(layout)} ${small}`, WINDOW);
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

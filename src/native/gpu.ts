// dma-bufs and fences, from libgbm and libdrm. Formats here are DRM fourccs. Every fd given stays the
// caller's, and every fd returned is the caller's to close.
import type { MaybeAsync } from '../flow/maybe-async.ts';
import { addon, type Handle } from './load.ts';

export type Device = Handle<'device'>;
export type Image = Handle<'image'>;
export type Timeline = Handle<'timeline'>;

export interface Plane {
  readonly fd: number;
  readonly offset: number;
  readonly stride: number;
}

/** With `any`, the driver chooses as it does for the implicit modifier. */
export type Layout = 'linear' | 'any' | readonly bigint[];

interface GpuAddon {
  openDevice(path: string): Device;
  /** The render node of the GPU that has a node with this dev_t. */
  renderNodeOf(deviceId: Uint8Array): string | undefined;
  knowsFormat(device: Device, format: number): boolean;
  close(handle: Device | Image | Timeline): void;

  create(
    device: Device,
    width: number,
    height: number,
    format: number,
    layout: Layout,
  ): { image: Image; modifier: bigint; planes: Plane[] };
  import(
    device: Device,
    width: number,
    height: number,
    format: number,
    modifier: bigint,
    planes: readonly Plane[],
  ): Image;
  /**
   * Copies some rows between the image and `bytes`, which has room for all of them. `top` counts in
   * `bytes`. It waits for the image's fences, so those should have signalled.
   */
  transfer(
    background: boolean,
    image: Image,
    bytes: Uint8Array,
    stride: number,
    rowBytes: number,
    writing: boolean,
    flip: boolean,
    top: number,
    rows: number,
  ): MaybeAsync<void>;
  /** Keeps the CPU's caches right around an access through mmap. */
  bracketAccess(background: boolean, fd: number, ending: boolean, writing: boolean): MaybeAsync<void>;
  isDmabuf(fd: number): boolean;
  /** -1 if it is unknown. */
  sizeOf(fd: number): number;

  isSyncFile(fd: number): boolean;
  /** Whether the device has timelines and the kernel can watch their points. */
  hasTimelines(device: Device): boolean;
  createTimeline(device: Device): Timeline;
  importTimeline(device: Device, fd: number): Timeline;
  exportTimeline(timeline: Timeline): number;
  /** A second handle, to be closed by itself. */
  shareTimeline(timeline: Timeline): Timeline;
  signalPoint(timeline: Timeline, point: bigint): void;
  /** An fd that becomes readable when the point has signalled, even if it has no fence yet. */
  watchPoint(timeline: Timeline, point: bigint): number;
}

export const gpu: () => GpuAddon = addon<GpuAddon>('gpu');

// Xwayland's buffers. Without a GPU it makes one for every pixmap of every app, and few are ever shown. So they stay
// here until they are attached, and those that are soon freed cost the app half nothing, even while that is stalled.
import { closeSync, writeSync } from 'node:fs';
import { pixels, type Mapping } from '../../native/pixels.ts';
import { sys } from '../../native/sys.ts';
import { HANDLED, type Hook, type MessageHooks } from '../../peer/hooks.ts';
import type { OwnClient } from '../../peer/own-client.ts';
import type { WlObject } from '../../wayland/objects.ts';
import { LONGEST_SIDE } from '../x/hints.ts';
import type { Picture } from './surface.ts';

/** Each holds an fd. Of the older ones only a mapping is kept, and they are copied if they are ever shown. */
const MOST_KEPT = 128;

interface Pool {
  readonly shm: WlObject;
  readonly fd: number;
  size: number;
}

interface Parked {
  readonly shm: WlObject;
  readonly size: number;
  readonly layout: number[];
  readonly mapping: Mapping;
  /** The file that the app half reads. */
  copy?: number;
}

export class Buffers {
  private readonly pictures = new WeakMap<WlObject, Picture>();
  private readonly pools = new Map<WlObject, Pool>();
  /** Those that the app half does not have yet, the oldest first. */
  private readonly kept = new Map<WlObject, Pool & { layout: number[] }>();
  private readonly parked = new Map<WlObject, Parked>();

  constructor(private readonly client: OwnClient) {}

  /** Makes sure that the app half has the buffer. Nothing if it is larger than a window may be. */
  pictureOf(buffer: WlObject): Picture | undefined {
    const [kept, parked] = [this.kept.get(buffer), this.parked.get(buffer)];
    this.kept.delete(buffer);
    if (kept) this.handOver(buffer, kept, kept.fd);
    if (parked) {
      if (parked.copy === undefined)
        this.handOver(buffer, parked, sys().duplicate((parked.copy = sys().memfd(parked.size))));
      // Only the kernel reads the mapping, so a file that has shrunk is an error and no crash.
      writeSync(parked.copy, pixels().bytesOf(parked.mapping), 0, parked.size, 0);
    }
    return this.pictures.get(buffer);
  }

  forget(buffer: WlObject): void {
    release(this.kept, buffer);
  }

  close(): void {
    for (const held of [this.pools, this.kept]) for (const object of held.keys()) release(held, object);
    for (const buffer of this.parked.keys()) this.unpark(buffer);
  }

  hooks(): MessageHooks {
    const { pools, kept } = this;
    const noteSizeAt =
      (at: number): Hook =>
      (request) =>
        void this.note(request.object(0), request.number(at), request.number(at + 1));
    return {
      requests: {
        'wl_drm.create_prime_buffer': noteSizeAt(2),
        'zwp_linux_buffer_params_v1.create_immed': noteSizeAt(1),
        'wl_shm.create_pool'(request) {
          pools.set(request.object(0), {
            shm: request.target,
            fd: request.takeFd(1),
            size: request.number(2),
          });
          return HANDLED;
        },
        'wl_shm_pool.resize'(request) {
          (pools.get(request.target) as Pool).size = request.number(0);
          return HANDLED;
        },
        'wl_shm_pool.destroy': ({ target }) => release(pools, target),
        'wl_shm_pool.create_buffer': (request) => {
          const [buffer, pool] = [request.object(0), pools.get(request.target) as Pool];
          if (!this.note(buffer, request.number(2), request.number(3))) return HANDLED;
          kept.set(buffer, {
            ...pool,
            fd: sys().duplicate(pool.fd),
            layout: request.args.slice(1) as number[],
          });
          if (kept.size > MOST_KEPT) this.parkOldest();
          return HANDLED;
        },
      },
    };
  }

  /** Returns whether it can ever be shown. */
  private note(buffer: WlObject, width: number, height: number): boolean {
    if (Math.max(width, height) > LONGEST_SIDE) return false;
    this.pictures.set(buffer, { buffer, width, height });
    return true;
  }

  private parkOldest(): void {
    const [[buffer, { shm, fd, size, layout }]] = this.kept;
    this.parked.set(buffer, { shm, size, layout, mapping: pixels().map(fd, size) });
    release(this.kept, buffer);
    buffer.onDestroy(() => this.unpark(buffer));
  }

  private unpark(buffer: WlObject): void {
    const { mapping, copy } = this.parked.get(buffer) ?? {};
    this.parked.delete(buffer);
    if (mapping) pixels().close(mapping);
    if (copy !== undefined) closeSync(copy);
  }

  /** Takes over the fd. */
  private handOver(buffer: WlObject, { shm, size, layout }: Omit<Parked, 'mapping'>, fd: number): void {
    const { client } = this;
    const pool = client.make(shm, 'create_pool', fd, size);
    client.request(pool, 'create_buffer', buffer, ...layout);
    client.request(pool, 'destroy');
  }
}

function release(held: Map<WlObject, Pool>, object: WlObject): void {
  const pool = held.get(object);
  if (pool) closeSync(pool.fd);
  held.delete(object);
}

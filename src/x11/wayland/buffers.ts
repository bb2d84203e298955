// Xwayland's buffers. Without a GPU it makes one for every pixmap of every app, and few are ever shown. So they stay
// here until they are attached, and those that are soon freed cost the app half nothing, even while that is stalled.
import { closeSync } from 'node:fs';
import { sys } from '../../native/sys.ts';
import { HANDLED, type Hook, type MessageHooks } from '../../peer/hooks.ts';
import type { OwnClient } from '../../peer/own-client.ts';
import type { WlObject } from '../../wayland/objects.ts';
import { LONGEST_SIDE } from '../x/hints.ts';
import type { Picture } from './surface.ts';

/** Each holds an fd here, and only a mapping in the app half, which therefore gets the older ones. */
const MOST_KEPT = 128;

interface Pool {
  readonly shm: WlObject;
  readonly fd: number;
  size: number;
}

export class Buffers {
  private readonly pictures = new WeakMap<WlObject, Picture>();
  private readonly pools = new Map<WlObject, Pool>();
  /** Those that the app half does not have yet, the oldest first. */
  private readonly kept = new Map<WlObject, Pool & { layout: number[] }>();

  constructor(private readonly client: OwnClient) {}

  /** Makes sure that the app half has the buffer. Nothing if it is larger than a window may be. */
  pictureOf(buffer: WlObject): Picture | undefined {
    this.handOver(buffer);
    return this.pictures.get(buffer);
  }

  forget(buffer: WlObject): void {
    release(this.kept, buffer);
  }

  close(): void {
    for (const held of [this.pools, this.kept]) for (const object of held.keys()) release(held, object);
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
          if (kept.size > MOST_KEPT) this.handOver(kept.keys().next().value as WlObject);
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

  private handOver(buffer: WlObject): void {
    const { client, kept } = this;
    const waiting = kept.get(buffer);
    if (!waiting) return;
    kept.delete(buffer);
    const pool = client.make(waiting.shm, 'create_pool', waiting.fd, waiting.size);
    client.request(pool, 'create_buffer', buffer, ...waiting.layout);
    client.request(pool, 'destroy');
  }
}

function release(held: Map<WlObject, Pool>, object: WlObject): void {
  const pool = held.get(object);
  if (pool) closeSync(pool.fd);
  held.delete(object);
}

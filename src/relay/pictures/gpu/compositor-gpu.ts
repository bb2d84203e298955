// In the display half: what the compositor can take as dma-bufs and as shm, and making the former.
import { readSync } from 'node:fs';
import { gpu } from '../../../native/gpu.ts';
import { sys } from '../../../native/sys.ts';
import { createDmabuf } from '../../../picture/buffers/dmabuf.ts';
import { LINEAR, renderNodes, type GpuDevice } from '../../../picture/buffers/gpu-device.ts';
import {
  checkGeometry,
  fromFourcc,
  planesOf,
  rowBytesOf,
  toFourcc,
  type Geometry,
} from '../../../picture/formats.ts';
import type { WlObject } from '../../../wayland/objects.ts';
import type { Connection, Listener } from '../../core/connection.ts';
import { perConnection } from '../../core/handler.ts';
import { ownRegistry } from '../../registry/own-registry.ts';
import { adoptBuffer } from '../../scene/buffer-pixels.ts';
import { LEAST_BYTES, ownShm } from '../buffers.ts';
import { chooseGpu, DMABUF, EXPLICIT_SYNC } from './device.ts';
import { addPair, halvesOf, joinHalves, TABLE_ENTRY_BYTES, type Tranche } from './tranches.ts';

/** The last with a main device. */
const WANTED_VERSION = 5;
const MOST_TABLE_ENTRIES = 65536;

/** Gathers a feedback object's events, and reports each whole set. */
function feedbackListener(onDone: (tranches: Tranche[], mainDevice: Buffer) => void): Listener {
  let [table, mainDevice] = [Buffer.alloc(0), Buffer.alloc(0)];
  let tranches: Tranche[] = [];
  let tranche: Tranche = { flags: 0, formats: new Map() };
  return (event) => {
    const bytes = event.args[0] as Buffer;
    switch (event.signature.name) {
      case 'format_table':
        table = Buffer.alloc(Math.min(event.number(1), MOST_TABLE_ENTRIES * TABLE_ENTRY_BYTES));
        return void readSync(event.number(0), table, 0, table.length, 0);
      case 'main_device':
        return void (mainDevice = Buffer.from(bytes));
      case 'tranche_flags':
        return void (tranche.flags = event.number(0));
      case 'tranche_formats':
        for (let at = 0; at + 2 <= bytes.length; at += 2) {
          const entry = bytes.readUInt16LE(at) * TABLE_ENTRY_BYTES;
          if (entry + TABLE_ENTRY_BYTES <= table.length)
            addPair(tranche.formats, fromFourcc(table.readUInt32LE(entry)), table.readBigUInt64LE(entry + 8));
        }
        return;
      case 'tranche_done':
        tranches.push(tranche);
        return void (tranche = { flags: 0, formats: new Map() });
      case 'done':
        onDone(tranches, mainDevice);
        tranches = [];
    }
  };
}

/** Neither a dma-buf nor shm can be had this time, which is no fault of the app's. */
export class NoBuffer extends Error {}

class CompositorGpu {
  device: GpuDevice | undefined;
  /** Headless Weston offers explicit sync whatever its renderer, and ends a client that uses it. */
  breaksFences = false;
  /** Resolves once the compositor has said what it takes. */
  readonly ready: Promise<void>;
  private readonly factory: WlObject | undefined;
  private readonly formats: Tranche['formats'] = new Map();
  /** The compositor has refused a buffer of these formats. */
  private readonly refused = new Set<number>();

  constructor(private readonly connection: Connection) {
    const { settings } = connection.half;
    const registry = ownRegistry(connection);
    let preferred: string | undefined;
    ownShm(connection);
    if (registry.versionOf(EXPLICIT_SYNC) > 0) {
      const output = registry.bind('wl_output', 3, ({ signature, args }) => {
        if (signature.name !== 'geometry') return;
        this.breaksFences = args[5] === 'weston' && args[6] === 'headless';
        if (output?.version === 3) connection.emit(output, 'release');
      });
    }
    if (registry.versionOf(DMABUF) >= 3) {
      this.factory = registry.bind(DMABUF, WANTED_VERSION, (event) => {
        if (event.signature.name === 'modifier')
          addPair(this.formats, fromFourcc(event.number(0)), joinHalves(event.number(1), event.number(2)));
      });
    }
    this.askFeedback(undefined, (tranches, mainDevice) => {
      for (const { formats } of tranches)
        for (const [format, modifiers] of formats)
          for (const modifier of modifiers) addPair(this.formats, format, modifier);
      try {
        if (settings.gpu && renderNodes().length > 0) preferred = gpu().renderNodeOf(mainDevice);
      } catch {
        // There is no addon, which choosing a device will say.
      }
    });
    this.ready = connection.roundTrip().then(() => {
      const choice = chooseGpu(settings, preferred);
      this.device = typeof choice === 'string' ? undefined : choice;
      if (!this.device || !this.factory)
        connection.debug(
          `dma-bufs are shown through shm: ${this.factory ? 'there is no GPU here' : `the compositor has no ${DMABUF}`}`,
        );
    });
  }

  /**
   * Reports the formats that can be shown, in the compositor's order, now and whenever that changes.
   * Returns the compositor's feedback object, if there is one.
   */
  watchFormats(surface: WlObject | undefined, report: (tranches: Tranche[]) => void): WlObject | undefined {
    const showable = (tranches: Tranche[]): void => {
      const can = ([format]: [number, bigint[]]): boolean => this.canCreate(format) || this.fitsShm(format);
      report(tranches.map(({ flags, formats }) => ({ flags, formats: new Map([...formats].filter(can)) })));
    };
    const feedback = this.device && this.askFeedback(surface, showable);
    const viaShm = (): Tranche['formats'] =>
      new Map([...ownShm(this.connection).formats].map((format) => [format, [LINEAR]]));
    if (!feedback)
      showable([{ flags: 0, formats: this.device && this.formats.size > 0 ? this.formats : viaShm() }]);
    return feedback;
  }

  /** Nothing if this one must go through shm. */
  async createBuffer(geometry: Geometry, listener: Listener): Promise<WlObject | undefined> {
    const { connection } = this;
    await this.ready;
    if (!this.device || !this.factory || !this.canCreate(geometry.format)) return undefined;
    const refuse = (reason: string): undefined => {
      const name = `format 0x${toFourcc(geometry.format).toString(16)}`;
      if (!this.fitsShm(geometry.format)) throw new NoBuffer(`${name}: ${reason}`);
      connection.debug(`${name} goes through shm from now on: ${reason}`);
      this.refused.add(geometry.format);
    };
    const { rowBytes, rows } = checkGeometry(geometry);
    // It has a plain copy beside it, and fds, which are scarcer than mappings.
    const giveBack = connection.half.budget.reserve(Math.max(2 * rowBytes * rows, 8 * LEAST_BYTES));
    let buffer;
    try {
      buffer = createDmabuf(
        this.device,
        geometry,
        this.formats.get(geometry.format) ?? [],
        connection.awaitFd,
      );
    } catch (error) {
      giveBack();
      return refuse((error as Error).message);
    }
    const { factory } = this;
    const { planes, modifier } = buffer.dmabuf;
    let object: WlObject | undefined;
    try {
      // Unlike create_immed, this can fail without ending the connection.
      object = await connection.wait<WlObject | undefined>((resolve) => {
        const params = connection.create('zwp_linux_buffer_params_v1', factory.version, (event) => {
          connection.emit(params, 'destroy');
          resolve(event.optionalObject(0));
        });
        connection.emit(factory, 'create_params', params);
        planes.forEach(({ fd, offset, stride }, index) =>
          connection.emit(params, 'add', sys().duplicate(fd), index, offset, stride, ...halvesOf(modifier)),
        );
        connection.emit(params, 'create', geometry.width, geometry.height, toFourcc(geometry.format), 0);
      });
    } finally {
      if (object) object.onDestroy(giveBack);
      else [buffer.release, giveBack].forEach((undo) => undo());
    }
    if (!object) return refuse('the compositor cannot import our buffer');
    adoptBuffer(object, buffer);
    connection.listen(object, listener);
    return object;
  }

  private fitsShm(format: number): boolean {
    return ownShm(this.connection).formats.has(format) && rowBytesOf(format, 1) !== undefined;
  }

  private canCreate(format: number): boolean {
    const [modifiers, planes] = [this.formats.get(format), planesOf({ format, width: 2, height: 2 })];
    if (!this.device || !modifiers || !planes || this.refused.has(format)) return false;
    return this.device.layoutFor(format, modifiers) !== undefined;
  }

  private askFeedback(
    surface: WlObject | undefined,
    onDone: Parameters<typeof feedbackListener>[0],
  ): WlObject | undefined {
    const { connection, factory } = this;
    if (!factory || factory.version < 4) return undefined;
    const feedback = connection.create(
      'zwp_linux_dmabuf_feedback_v1',
      factory.version,
      feedbackListener(onDone),
    );
    if (surface) connection.emit(factory, 'get_surface_feedback', feedback, surface);
    else connection.emit(factory, 'get_default_feedback', feedback);
    return feedback;
  }
}

export const compositorGpu: (connection: Connection) => CompositorGpu = perConnection(
  (connection) => new CompositorGpu(connection),
);

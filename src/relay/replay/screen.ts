// How much room a new desktop has for a window. The app's own bindings of its outputs would say so too late: a
// window's first configure is on its way before the app has heard of them.
import type { WlObject } from '../../wayland/objects.ts';
import type { Connection } from '../core/connection.ts';
import { registryOf } from '../registry/app-registry.ts';

export type Size = [width: number, height: number];

const CURRENT_MODE = 1;
const RELEASE_SINCE = 3;
/** For a panel, and for a title bar that the compositor adds. */
const MARGIN: Size = [16, 96];

interface Output {
  mode: Size;
  scale: number;
  isTurned: boolean;
  logical?: Size;
}

export class Screen {
  private outputs: Output[] = [];

  constructor(private readonly connection: Connection) {}

  /** The size of the smallest output, since it is the compositor that picks one. */
  get size(): Size {
    const sizes = this.outputs
      .map(({ mode, scale, isTurned, logical }) => {
        return logical ?? (isTurned ? [mode[1], mode[0]] : mode).map((side) => Math.floor(side / scale));
      })
      .filter(([width, height]) => width > MARGIN[0] && height > MARGIN[1]);
    return [0, 1].map((axis) => Math.min(...sizes.map((size) => size[axis]))) as Size;
  }

  get room(): Size {
    return this.size.map((side, axis) => side - MARGIN[axis]) as Size;
  }

  /** The answers come before those to any later request. */
  ask(): void {
    const { connection } = this;
    const registry = registryOf(connection);
    const { channel } = connection;
    const made: WlObject[] = [];
    const outputs = (this.outputs = [] as Output[]);
    const [manager] = registry?.bindOwn('zxdg_output_manager_v1', 1) ?? [];
    for (const object of registry?.bindOwn('wl_output', RELEASE_SINCE) ?? []) {
      const output: Output = { mode: [0, 0], scale: 1, isTurned: false };
      outputs.push(output);
      connection.listen(object, ({ signature: { name }, args }) => {
        const numbers = args as number[];
        if (name === 'geometry') output.isTurned = numbers[7] % 2 === 1;
        if (name === 'mode' && numbers[0] & CURRENT_MODE) output.mode = [numbers[1], numbers[2]];
        if (name === 'scale') output.scale = Math.max(numbers[0], 1);
      });
      if (manager) {
        const extension = connection.create('zxdg_output_v1', 1, ({ signature, args }) => {
          if (signature.name === 'logical_size') output.logical = args as Size;
        });
        connection.send(manager, 'get_xdg_output', extension, object);
        made.push(extension);
      }
      made.push(object);
    }
    // Some compositors tell a surface of only one binding of an output, and that must be the app's.
    const letGo = (): void => {
      for (const object of channel.isOpen ? [...made, ...(manager ? [manager] : [])] : []) {
        connection.send(object, object.type.name === 'wl_output' ? 'release' : 'destroy');
        connection.retire(object);
      }
    };
    connection.send(connection.ids.display, 'sync', connection.create('wl_callback', 1, letGo));
  }
}

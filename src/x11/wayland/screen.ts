// X apps see one monitor, which is as large as the largest of the desktop's. Where a window really is, nobody on
// this side knows, so several monitors would only mislead.
import { OwnClient, type Global } from '../../peer/own-client.ts';
import type { WlObject } from '../../wayland/objects.ts';
import type { Protocols } from '../../wayland/signatures.ts';

export interface Screen {
  /** In logical pixels. */
  readonly width: number;
  readonly height: number;
  /** The highest of the outputs. A fractional one is rounded up, and the compositor scales down. */
  readonly scale: number;
  readonly milliHertz: number;
}

/** For a desktop with no output. */
export const FALLBACK_SCREEN: Screen = { width: 1920, height: 1080, scale: 1, milliHertz: 60_000 };
const HIGHEST_SCALE = 4;
const LEAST_SIDE = 200;
const MOST_SIDE = 8192;
const CURRENT_MODE = 1;

interface Output {
  readonly objects: WlObject[];
  mode?: number[];
  logical?: number[];
  turned: boolean;
  scale: number;
}

export class Outputs {
  onChange = (): void => {};
  private readonly all = new Map<number, Output>();

  /** The client must have listed its globals. */
  constructor(private readonly client: OwnClient) {
    for (const global of client.globals.values()) this.add(global);
  }

  get screen(): Screen {
    const outputs = [...this.all.values()].flatMap(({ mode, logical, turned, scale }) => {
      if (!mode) return [];
      const [width, height] = logical ?? (turned ? [mode[1], mode[0]] : mode).map((side) => side / scale);
      return { width, height, scale, milliHertz: mode[2] || FALLBACK_SCREEN.milliHertz };
    });
    if (outputs.length === 0) return FALLBACK_SCREEN;
    const most = (field: keyof Screen, least: number, highest: number): number =>
      Math.min(Math.ceil(Math.max(least, ...outputs.map((output) => output[field]))), highest);
    return {
      width: most('width', LEAST_SIDE, MOST_SIDE),
      height: most('height', LEAST_SIDE, MOST_SIDE),
      // Without a viewport, a window of an odd size could not be scaled.
      scale: this.client.bind('wp_viewporter') ? most('scale', 1, HIGHEST_SCALE) : 1,
      milliHertz: most('milliHertz', 1000, 1e6),
    };
  }

  add(global: Global): void {
    if (global.interfaceName !== 'wl_output') return;
    const { client } = this;
    const output: Output = { objects: [client.bindGlobal(global, 3)], turned: false, scale: 1 };
    this.all.set(global.name, output);
    const done = (): void => this.onChange();
    client.listen(output.objects[0], {
      geometry: (event) => (output.turned = event.number(7) % 2 === 1),
      mode: ({ args: [flags, ...mode] }) =>
        (flags as number) & CURRENT_MODE && (output.mode = mode as number[]),
      scale: (event) => (output.scale = Math.max(event.number(0), 1)),
      done,
    });
    const manager = client.bind('zxdg_output_manager_v1', 2);
    if (!manager) return;
    output.objects.push(client.make(manager, 'get_xdg_output', output.objects[0]));
    client.listen(output.objects[1], {
      logical_size: ({ args }) => (output.logical = args as number[]),
      done,
    });
  }

  remove(name: number): void {
    const [output, described] = this.all.get(name)?.objects ?? [];
    if (!this.all.delete(name)) return;
    if (described) this.client.request(described, 'destroy');
    if (output.version >= 3) this.client.request(output, 'release');
    // Between two desktops, the windows keep the screen that they have.
    if (this.all.size > 0) this.onChange();
  }
}

/** Takes over the fd, and one round trip. */
export async function askForScreen(fd: number, protocols: Protocols): Promise<Screen> {
  const client = new OwnClient(fd, protocols);
  try {
    await client.roundTrip();
    const outputs = new Outputs(client);
    await client.roundTrip();
    return outputs.screen;
  } catch {
    return FALLBACK_SCREEN;
  } finally {
    client.close();
  }
}

// What Xwayland is offered, and how its syncs are answered.
import { HANDLED, type MessageHooks } from '../../peer/hooks.ts';
import { globalOf, type Global } from '../../peer/own-client.ts';
import type { WlObject } from '../../wayland/objects.ts';
import type { Bridge } from './bridge.ts';
import type { Outputs } from './screen.ts';

/** Xwayland waits for what these say, so a sync after a bind of one, or a request to one, makes the real trip. */
const ASKED = new Set(['wl_seat', 'wl_drm', 'zwp_linux_dmabuf_v1']);

/**
 * The desktop's globals that pass, each with its highest version. Any other could act on a surface whose commits are
 * held back, or would bring coordinates that need scaling.
 */
const PASSED = new Map(
  Object.entries({
    wl_compositor: 4,
    wl_shm: 1,
    wl_seat: 9,
    wl_drm: 2,
    zwp_linux_dmabuf_v1: 4,
    zwp_pointer_constraints_v1: 1,
    zwp_pointer_gestures_v1: 3,
    zwp_relative_pointer_manager_v1: 1,
  }),
);

/** The app half counts its names from 1. */
const OWN: readonly Global[] = [
  { name: 0xffff_fff0, interfaceName: 'wl_output', version: 2 },
  { name: 0xffff_fff1, interfaceName: 'xwayland_shell_v1', version: 1 },
  { name: 0xffff_fff2, interfaceName: 'wp_viewporter', version: 1 },
];

const MM_PER_PIXEL = 25.4 / 96;
const CURRENT_AND_PREFERRED = 3;

/** The X screen, in X's pixels. */
export interface Monitor {
  readonly width: number;
  readonly height: number;
  readonly milliHertz: number;
}

export class Registry {
  onSeat = (_seat: WlObject): void => {};
  private readonly registries: WlObject[] = [];
  private readonly monitors: WlObject[] = [];
  private isWaiting = false;

  constructor(
    private readonly bridge: Bridge,
    private readonly outputs: Outputs,
    private monitor: Monitor,
  ) {}

  show(monitor: Monitor): void {
    if (JSON.stringify(monitor) === JSON.stringify(this.monitor)) return;
    this.monitor = monitor;
    for (const output of this.monitors) this.describe(output);
  }

  hooks(): MessageHooks {
    const { bridge, outputs, registries } = this;
    const { client } = bridge;
    return {
      watchRequests: ({ target }) => void (this.isWaiting ||= ASKED.has(target.type.name)),
      requests: {
        'wl_display.get_registry': (request) => {
          registries.push(request.object(0));
          for (const global of [...client.globals.values()]) this.announce(request.object(0), global);
          for (const { name, interfaceName, version } of OWN)
            if (interfaceName !== 'wp_viewporter' || client.bind(interfaceName))
              bridge.emit(request.object(0), 'global', name, interfaceName, version);
          return HANDLED;
        },
        'wl_registry.bind': (request) => {
          const [name, object] = [request.number(0), request.object(3)];
          if (object.type.name === 'wl_output') this.describe(this.monitors[this.monitors.push(object) - 1]);
          if (!PASSED.has(object.type.name)) return HANDLED;
          this.isWaiting ||= ASKED.has(object.type.name);
          client.request(client.registry, 'bind', name, object.type.name, object.version, object);
          if (object.type.name === 'wl_seat') this.onSeat(object);
          return HANDLED;
        },
        // Xwayland repeats a held key only after a sync, so a trip for each would slow that down.
        'wl_display.sync': (request) => {
          if (this.isWaiting) return void (this.isWaiting = false);
          bridge.answer(request.object(0));
          return HANDLED;
        },
      },
      events: {
        'wl_registry.global': (event) => {
          outputs.add(globalOf(event));
          for (const registry of registries) this.announce(registry, globalOf(event));
          return HANDLED;
        },
        // Xwayland follows only the removal of outputs, and the app half keeps a removed global bindable.
        'wl_registry.global_remove': (event) => (outputs.remove(event.number(0)), HANDLED),
      },
    };
  }

  private announce(registry: WlObject, { name, interfaceName, version }: Global): void {
    const highest = PASSED.get(interfaceName);
    if (highest) this.bridge.emit(registry, 'global', name, interfaceName, Math.min(version, highest));
  }

  private describe(output: WlObject): void {
    const { width, height, milliHertz } = this.monitor;
    const millimetres = [width, height].map((side) => Math.round(side * MM_PER_PIXEL));
    this.bridge.emit(output, 'geometry', 0, 0, ...millimetres, 0, 'wlproxy', 'screen', 0);
    this.bridge.emit(output, 'mode', CURRENT_AND_PREFERRED, width, height, milliHertz);
    if (output.version >= 2) this.bridge.emit(output, 'done');
  }
}

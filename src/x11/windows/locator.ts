// Puts a toplevel as far from the edges of the X screen as it is from those of the real one, so that its app opens menus
// where they fit. Wayland tells no window where it is, but it fits a popup onto the screen and says where that is.
import type { Rectangle } from 'x11';
import { nowMs } from '../../flow/clock.ts';
import type { MaybeAsync } from '../../flow/maybe-async.ts';
import type { WlObject } from '../../wayland/objects.ts';
import { makeSurface, shellOf } from '../wayland/drawing.ts';
import { logicalSize } from '../wayland/surface.ts';
import type { Desk } from './desk.ts';
import type { Stage } from './stage.ts';
import { Toplevel } from './toplevel.ts';
import { samePlace, type Role } from './window.ts';

const SLIDE_AND_RESIZE = 51;
/** For this long after a click, the app may be opening a menu by the place that it knew. */
const REACTION_MS = 500;

/** Along one axis, in X's pixels. */
interface Span {
  /** The room on the real screen before and after the window, which is negative where that hangs over. */
  readonly before: number;
  readonly after: number;
  /** What the X screen has for both. */
  readonly room: number;
}

/** Where the screens differ, the nearer edge counts. The pointer cannot leave X's, so what can be seen must be on it. */
function startOf({ before, after, room }: Span, isOnlyOutput: boolean): number {
  if (isOnlyOutput && before + after === room) return before;
  return Math.max(Math.min(before <= after ? before : room - after, room), 0);
}

export class Locator {
  /** Where each has been put. The compositor has not been asked about any other place. */
  private readonly known = new WeakMap<Role, Rectangle>();
  /** What ends each question that is open. */
  private readonly questions = new Map<Role, () => void>();

  /** `inTurn` makes a move between two input events. */
  constructor(
    private readonly desk: Desk,
    private readonly stage: Stage,
    private readonly inTurn: (move: () => void) => Promise<void>,
  ) {
    stage.watchers.push((role, isGone) => isGone && this.questions.get(role)?.());
  }

  /** The user may have moved it. */
  forget(family: Role): void {
    this.known.delete(family);
  }

  /** Asks the compositor, if the place is not known. */
  locate(family: Role): void {
    if (this.known.get(family) === family.window.rect || this.questions.has(family)) return;
    if (this.mayMove(family)) this.ask(family);
  }

  private mayMove(family: Role): boolean {
    const { press, clickedAt } = this.desk.seat;
    const isPlaced = family instanceof Toplevel && !family.fullscreen && !family.window.overrideRedirect;
    const isIdle = !press && !this.stage.dragging && nowMs() - clickedAt > REACTION_MS;
    return isPlaced && isIdle && !!family.surface.shown && !this.stage.hasPopups(family);
  }

  /** The popup is as large as the screen, and is never shown. */
  private ask(family: Role): void {
    const { client, monitor, scale, seat } = this.desk;
    const { rect } = family.window;
    const { serial } = seat;
    const [own, screen] = [logicalSize(rect, family.density), logicalSize(monitor, scale)];
    const shell = shellOf(client) as WlObject;
    const positioner = client.make(shell, 'create_positioner');
    client.request(positioner, 'set_size', screen.width, screen.height);
    client.request(positioner, 'set_anchor_rect', own.width >> 1, own.height >> 1, 1, 1);
    client.request(positioner, 'set_constraint_adjustment', SLIDE_AND_RESIZE);
    const surface = makeSurface(client);
    const xdgSurface = client.make(shell, 'get_xdg_surface', surface);
    const popup = client.make(xdgSurface, 'get_popup', family.xdgSurface, positioner);
    client.request(positioner, 'destroy');
    client.request(surface, 'commit');
    const end = (): void => {
      this.questions.delete(family);
      for (const object of [popup, xdgSurface, surface]) client.request(object, 'destroy');
    };
    this.questions.set(family, end);
    client.listen(popup, {
      popup_done: () => (end(), this.known.set(family, rect)),
      configure: ({ args }) => {
        const [x, y, width, height] = args as number[];
        end();
        if (seat.serial !== serial || family.window.rect !== rect || !this.mayMove(family)) return;
        this.known.set(family, rect);
        if (width <= 0 || height <= 0 || width > screen.width || height > screen.height) return;
        return this.move(family, { x, y: y - family.barHeight, width, height });
      },
    });
  }

  /** `area` is the screen without the desktop's panels, in logical pixels from the window's corner. */
  private move(family: Role, area: Rectangle): MaybeAsync<void> {
    const { desk } = this;
    const { window, density } = family;
    const { rect } = window;
    const outputs = [...desk.client.globals.values()].filter(
      (global) => global.interfaceName === 'wl_output',
    );
    const start = (at: 'x' | 'y', side: 'width' | 'height'): number => {
      const [before, after] = [-area[at] * density, (area[at] + area[side]) * density - rect[side]];
      return startOf({ before, after, room: desk.monitor[side] - rect[side] }, outputs.length === 1) | 0;
    };
    const place = { ...rect, x: start('x', 'width'), y: start('y', 'height') };
    if (samePlace(place, rect)) return;
    return this.inTurn(() => {
      if (window.rect !== rect || window.mapping?.role !== family) return;
      desk.place(window, place);
      this.known.set(family, place);
    });
  }
}

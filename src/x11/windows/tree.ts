// Follows the children of the X root window from their creation to their end, and answers their requests to be mapped
// and configured. What they become on the desktop is the stage's business.
import type { Event, Rectangle } from 'x11';
import { delay } from '../../os/processes.ts';
import { byId, bySerial, type Surfaces } from '../wayland/surfaces.ts';
import { FOREIGN_EVENTS, isSynthetic, wordsOf } from '../x/connection.ts';
import { HINT_NAMES, LONGEST_SIDE, readHints } from '../x/hints.ts';
import { readShape } from '../x/shape.ts';
import { XClient } from './clients.ts';
import type { Desk } from './desk.ts';
import { WmState } from './presence.ts';
import type { Stage } from './stage.ts';
import { Toplevel } from './toplevel.ts';
import type { Mapping, XWindow } from './window.ts';

const BELOW = 1;
const FIELDS = ['x', 'y', 'width', 'height'] as const;
/** However often a window changes its hints, they are read only this often. */
const REREAD_MS = 20;
const MOST_STATE_BYTES = 128;

const outerRect = ({ x, y, width, height, borderWidth }: Event): Rectangle => ({
  x,
  y,
  width: width + 2 * borderWidth,
  height: height + 2 * borderWidth,
});

export class Tree {
  readonly windows = new Map<number, XWindow>();
  readonly clients = new Map<number, XClient>();
  /** A client's last window has gone. */
  onClientLeft = (): void => {};
  /** The windows whose hints are being read, and whether these have changed again. */
  private readonly rereading = new Map<XWindow, boolean>();
  /** What windows have asked to be configured to, and not yet got. */
  private readonly wishes = new WeakMap<XWindow, Partial<Rectangle>>();
  private readonly turns = new WeakMap<XClient, Promise<unknown>>();

  constructor(
    private readonly desk: Desk,
    private readonly surfaces: Surfaces,
    private readonly stage: Stage,
  ) {
    const { x } = desk;
    const hintAtoms = new Set(HINT_NAMES.map((name) => x.atoms[name]));
    // Any client can send any event, and only Xwayland's own are believed.
    const on = (name: string, act: (window: XWindow, event: Event) => unknown): unknown =>
      x.on(name, (event) => {
        const window = this.windows.get(event.wid1 ?? event.wid);
        return window && !isSynthetic(event) && act(window, event);
      });
    x.on('CreateNotify', (event) => isSynthetic(event) || this.add(event));
    x.on('ReparentNotify', (event) => isSynthetic(event) || this.reparent(event));
    on('DestroyNotify', (window) => this.remove(window));
    on('MapRequest', (window) => this.manage(window));
    on('MapNotify', (window, event) => event.overrideRedirect && this.adopt(window));
    on('ConfigureRequest', (window, event) => this.wish(window, event));
    on('ConfigureNotify', (window, event) => this.follow(window, event));
    on('PropertyNotify', (window, event) => hintAtoms.has(event.atom) && this.reread(window));
    on('ClientMessage', (window, { message_type, data }) => {
      if (message_type === x.atoms.WL_SURFACE_ID) this.pair(window, byId(data[0]));
      if (message_type === x.atoms.WL_SURFACE_SERIAL) this.pair(window, bySerial(data[0], data[1]));
    });
    // A client withdraws a window that is not mapped yet with an event of its own making.
    x.on('UnmapNotify', (event) => {
      const window = this.windows.get(event.wid);
      if (window && !(isSynthetic(event) && window.mapping?.hints)) this.unmap(window);
    });
  }

  private add(event: Event): XWindow | undefined {
    const { x } = this.desk;
    if (x.isOurs(event.wid) || event.parent !== x.root) return undefined;
    const base = x.clientOf(event.wid);
    const client = this.clients.get(base) ?? new XClient(x, base);
    this.clients.set(base, client);
    client.windowCount++;
    const window = {
      id: event.wid,
      client,
      rect: outerRect(event),
      border: event.borderWidth,
      overrideRedirect: !!event.overrideRedirect,
    };
    this.windows.set(window.id, window);
    return window;
  }

  private reparent(event: Event): void {
    const known = this.windows.get(event.wid);
    if (known) this.remove(known);
    const window = this.add({ ...event, width: 1, height: 1, borderWidth: 0 });
    if (!window) return;
    const { x } = this.desk;
    const { client } = x;
    const measured = x.ask<Partial<Event>>((done) => client.GetGeometry(window.id, done));
    this.inTurn(window, async () => {
      const geometry = await measured;
      if (geometry) this.follow(window, { ...event, ...window.rect, ...geometry }, true);
    });
  }

  /**
   * A client's requests are served one at a time, each with a round trip. So a flood of them delays no other client,
   * those that are out of date are skipped, and Xwayland is never given more work than the bridge can follow.
   */
  private inTurn({ client }: XWindow, task: () => Promise<unknown>): void {
    this.turns.set(client, Promise.resolve(this.turns.get(client)).then(task).catch(this.desk.x.onFault));
  }

  private remove(window: XWindow): void {
    this.unmap(window);
    this.windows.delete(window.id);
    this.wishes.delete(window);
    if (--window.client.windowCount > 0) return;
    this.clients.delete(window.client.base);
    this.onClientLeft();
  }

  /** Resolves with whether the window still wants to be mapped. */
  private async read(window: XWindow, mapping: Mapping): Promise<boolean> {
    const { x } = this.desk;
    if (window.mapping !== mapping) return false;
    x.client.ChangeWindowAttributes(window.id, { eventMask: FOREIGN_EVENTS });
    const [hints, states, shape] = await Promise.all([
      readHints(x, window.id),
      x.get(window.id, x.atoms._NET_WM_STATE, MOST_STATE_BYTES),
      readShape(x, window.id),
      window.client.known,
    ]);
    if (window.mapping !== mapping) return false;
    mapping.firstShape = shape;
    mapping.hints ??= hints;
    for (const state of wordsOf(states)) mapping.states.add(state);
    return (window.client.hasMapped = true);
  }

  private manage(window: XWindow): void {
    if (window.mapping) return;
    window.overrideRedirect = false;
    const mapping = (window.mapping = { states: new Set<number>() });
    this.inTurn(window, async () => (await this.read(window, mapping)) && this.map(window));
  }

  private map(window: XWindow): void {
    const { desk } = this;
    const { x } = desk;
    this.configure(window);
    const [width, height] = [window.rect.width, window.rect.height].map((side) =>
      Math.min(side - 2 * window.border, LONGEST_SIDE),
    );
    window.border = 0;
    const rect = { ...window.rect, width, height };
    desk.place(window, this.stage.wantsToPopUp(window) ? rect : desk.centred(rect));
    // On top, it would take the clicks of the window that the pointer is really in.
    x.client.ConfigureWindow(window.id, { stackMode: BELOW });
    x.set(window.id, x.atoms.WM_STATE, x.atoms.WM_STATE, [WmState.normal, 0]);
    x.set(window.id, x.atoms._NET_FRAME_EXTENTS, x.atoms.CARDINAL, [0, 0, 0, 0]);
    x.set(window.id, x.atoms._NET_WM_DESKTOP, x.atoms.CARDINAL, [0]);
    x.client.MapWindow(window.id);
  }

  private adopt(window: XWindow): void {
    window.overrideRedirect = true;
    const mapping = (window.mapping ??= { states: new Set() });
    this.inTurn(window, async () => (await this.read(window, mapping)) && this.stage.show(window));
  }

  private pair(window: XWindow, name: string): void {
    const mapping = (window.mapping ??= { states: new Set() });
    const unpair = (): void => {
      mapping.stopPairing?.();
      if (window.mapping === mapping) this.stage.hide(window);
      if (mapping.surface) mapping.surface.onGone = undefined;
      mapping.surface = mapping.kind = undefined;
    };
    unpair();
    mapping.stopPairing = this.surfaces.claim(name, (surface) => {
      mapping.surface = surface;
      surface.onGone = unpair;
      this.stage.show(window);
    });
  }

  private unmap(window: XWindow): void {
    const { x } = this.desk;
    if (!window.mapping) return;
    window.mapping.stopPairing?.();
    this.stage.hide(window);
    window.mapping = undefined;
    if (window.overrideRedirect) return;
    for (const name of [x.atoms._NET_WM_STATE, x.atoms._NET_WM_DESKTOP])
      x.client.DeleteProperty(window.id, name);
    x.set(window.id, x.atoms.WM_STATE, x.atoms.WM_STATE, [WmState.withdrawn, 0]);
  }

  private wish(window: XWindow, event: Event): void {
    const earlier = this.wishes.get(window);
    const wish = { ...earlier };
    for (const [bit, field] of FIELDS.entries())
      if (event.mask & (1 << bit)) wish[field] = Math.min(event[field], 2 * LONGEST_SIDE);
    this.wishes.set(window, wish);
    window.overrideRedirect = false;
    if (!earlier) this.inTurn(window, () => (this.configure(window), this.desk.x.sync()));
  }

  private configure(window: XWindow): void {
    const { rect, border, mapping } = window;
    const wish = this.wishes.get(window);
    if (!this.wishes.delete(window)) return;
    const wanted = { ...rect, width: rect.width - 2 * border, height: rect.height - 2 * border, ...wish };
    for (const side of ['width', 'height'] as const) wanted[side] = Math.min(wanted[side], LONGEST_SIDE);
    window.border = 0;
    if (mapping?.role instanceof Toplevel) return mapping.role.request(wanted);
    const isPlaced = mapping?.hints && !this.stage.wantsToPopUp(window);
    this.desk.place(window, isPlaced ? this.desk.centred(wanted) : wanted);
    this.stage.update(window);
  }

  /** A managed window is where the window manager has last put it, whatever older events say. */
  private follow(window: XWindow, event: Event, isNew: boolean = false): void {
    if (!event.overrideRedirect && !isNew) return;
    window.rect = outerRect(event);
    window.border = event.borderWidth;
    this.stage.update(window);
  }

  private async reread(window: XWindow): Promise<void> {
    const isUnderWay = this.rereading.has(window);
    this.rereading.set(window, true);
    if (isUnderWay) return;
    for (let mapping; (mapping = window.mapping) && this.rereading.get(window); await delay(REREAD_MS)) {
      this.rereading.set(window, false);
      const hints = await readHints(this.desk.x, window.id);
      if (window.mapping !== mapping || !mapping.hints) continue;
      mapping.hints = hints;
      this.stage.update(window);
    }
    this.rereading.delete(window);
  }
}

// Puts the window manager together, for one run of Xwayland.
import type { ProcessFacts } from '../os/processes.ts';
import type { MessageHooks } from '../peer/hooks.ts';
import type { WlObject } from '../wayland/objects.ts';
import { InputMethod } from './ime/input-method.ts';
import { Keyboard } from './input/keyboard.ts';
import { Pointer } from './input/pointer.ts';
import { Shield } from './input/shield.ts';
import { touchHooks } from './input/touch.ts';
import { Turns } from './input/turns.ts';
import { shareSelections } from './selections/devices.ts';
import type { Screen } from './wayland/screen.ts';
import type { Surfaces } from './wayland/surfaces.ts';
import { monitorOf, type Desk } from './windows/desk.ts';
import { answerMessages } from './windows/messages.ts';
import { Panel } from './windows/panel.ts';
import { followShapes } from './windows/shapes.ts';
import { Stage } from './windows/stage.ts';
import type { Toplevel } from './windows/toplevel.ts';
import { Tree } from './windows/tree.ts';
import { announceScale, scaleSettings } from './x/scale.ts';
import { announceSettings, type XSettings } from './x/settings.ts';

/** An X client, as `wlproxy sessions` lists it. */
export interface Program {
  readonly process: ProcessFacts | undefined;
  readonly windows: { title: string; appId: string }[];
}

export class Manager {
  readonly hooks: MessageHooks[];
  private readonly stage: Stage;
  private readonly inputMethod: InputMethod;
  private readonly tree: Tree;
  private readonly share: (seat: WlObject) => void;

  constructor(
    private readonly desk: Desk,
    surfaces: Surfaces,
    private screen: Screen,
    private look: XSettings,
    onClientLeft: () => void,
  ) {
    const stage = (this.stage = new Stage(desk));
    const tree = (this.tree = new Tree(desk, surfaces, stage));
    stage.allWindows = () => [...tree.windows.values()];
    const turns = new Turns(desk.x, desk.bridge);
    const shield = new Shield(desk.x);
    const pointer = new Pointer(desk, stage, turns, shield);
    const keyboard = new Keyboard(desk, stage, turns);
    keyboard.onLeft = stage.onDismissed = (family) => pointer.closeMenus(family);
    pointer.onPress = (role) => {
      // KWin does not give the focus for a click on a panel.
      if (role instanceof Panel) (role.family as Toplevel).presence.activate();
      return keyboard.choose(role);
    };
    tree.onClientLeft = () => {
      if (tree.clients.size === 0) this.follow(this.screen);
      onClientLeft();
    };
    answerMessages(desk, tree);
    followShapes(desk, stage);
    this.share = (seat) => shareSelections(seat, { desk, stage, tree, turns, shield, pointer, keyboard });
    this.inputMethod = new InputMethod(desk, stage, turns);
    this.hooks = [
      ...this.inputMethod.hooks(),
      pointer.hooks(),
      keyboard.hooks(),
      touchHooks(desk, stage, turns),
    ];
    this.follow(screen);
    if (Object.keys(look).length > 0) this.setLook(look);
  }

  get programs(): Program[] {
    const { toplevels, apps } = this.stage;
    const windows = [
      ...toplevels.map(({ window }) => window),
      ...apps.waiting.filter(({ overrideRedirect }) => !overrideRedirect),
    ];
    return [...this.tree.clients.values()].map((client) => ({
      process: client.process,
      windows: windows
        .flatMap((window) => (window.client === client && window.mapping?.hints) || [])
        .map(({ title, appId }) => ({ title, appId })),
    }));
  }

  /** The selections are those of the first seat. */
  useSeat(seat: WlObject): void {
    if (this.desk.seat.object) return;
    this.desk.seat.object = seat;
    this.share(seat);
    this.inputMethod.useSeat(seat);
  }

  setTitlePrefix(text: string): void {
    if (text === this.desk.titlePrefix) return;
    this.desk.titlePrefix = text;
    for (const toplevel of this.stage.toplevels) toplevel.update();
  }

  setLook(look: XSettings): void {
    announceSettings(this.desk.x, { ...scaleSettings(this.desk.scale), ...(this.look = look) });
  }

  /** Most apps read the scale only as they start, so it changes only while none is running. */
  follow(screen: Screen): void {
    const { desk } = this;
    this.screen = screen;
    if (this.tree.clients.size === 0 && screen.scale !== desk.scale)
      announceScale(desk.x, (desk.scale = screen.scale), this.look);
    const monitor = monitorOf(screen, desk.scale);
    const rects = this.stage.toplevels.map(({ window }) => window.rect);
    desk.setMonitor({
      ...monitor,
      width: Math.max(monitor.width, ...rects.map(({ x, width }) => x + width)),
      height: Math.max(monitor.height, ...rects.map(({ y, height }) => y + height)),
    });
  }
}

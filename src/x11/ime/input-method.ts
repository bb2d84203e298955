// Joins X windows to the desktop's input method. The window manager is the text-input-v3 client on their behalf: it
// shows what is being composed, and types what is committed. Keys that the input method passes on are not touched.
import type { MessageHooks } from '../../peer/hooks.ts';
import type { Message } from '../../peer/message.ts';
import type { WlObject } from '../../wayland/objects.ts';
import { fromWireString } from '../../wayland/wire.ts';
import type { Point } from '../frame/canvas.ts';
import type { Turns } from '../input/turns.ts';
import { LEFT_BUTTON, type Desk } from '../windows/desk.ts';
import type { Stage } from '../windows/stage.ts';
import type { Role } from '../windows/window.ts';
import { BOX_HEIGHT, placeOfBox, Preedit, type Clauses } from './preedit.ts';
import { Typist } from './typist.ts';

const PRESSED = 1;

function clausesOf({ args }: Message): Clauses | undefined {
  const [text, ...cursor] = args as [string | null, number, number];
  if (!text) return undefined;
  const [from, to] = cursor[0] >= 0 && cursor[0] < cursor[1] ? cursor : [0, 0];
  const part = (begin: number, end?: number): string => fromWireString(text.slice(begin, end));
  return [part(0, from), part(from, to), part(to)];
}

export class InputMethod {
  private readonly typist: Typist;
  private input: WlObject | undefined;
  /** The window for which the input method is enabled. */
  private role: Role | undefined;
  private preedit: Preedit | undefined;
  private pending: { clauses?: Clauses; text?: string } = {};
  private pointer: Point = [0, 0];
  private readonly clicks = new WeakMap<Role, Point>();
  private saidPlace = '';

  constructor(
    private readonly desk: Desk,
    private readonly stage: Stage,
    turns: Turns,
  ) {
    this.typist = new Typist(desk, turns);
    stage.watchers.push((role, isGone) => isGone && role === this.role && this.leave());
  }

  /** They only watch, and must come before those that take the events. */
  hooks(): MessageHooks[] {
    const moveTo = (args: unknown[]): void => {
      const [x, y] = args.slice(-2) as number[];
      this.pointer = [x / 256, y / 256];
    };
    const events: MessageHooks['events'] = {
      'wl_pointer.enter': ({ args }) => moveTo(args),
      'wl_pointer.motion': ({ args }) => moveTo(args),
      'wl_pointer.button': (event) => {
        const { pointed } = this.desk.seat;
        if (!pointed || event.number(2) !== LEFT_BUTTON || event.number(3) !== PRESSED) return;
        this.clicks.set(pointed, this.pointer);
        if (!this.preedit) this.sayPlace();
      },
    };
    return [this.typist.hooks(), { events }];
  }

  useSeat(seat: WlObject): void {
    const { client } = this.desk;
    const manager = client.bind('zwp_text_input_manager_v3');
    if (!manager) return;
    this.input = client.listen(client.make(manager, 'get_text_input', seat), {
      enter: (event) => this.enter(this.stage.roleOf(event.optionalObject(0))),
      leave: () => this.leave(),
      preedit_string: (event) => (this.pending.clauses = clausesOf(event)),
      commit_string: ({ args }) => (this.pending.text = fromWireString((args[0] as string | null) ?? '')),
      done: () => this.apply(),
    });
  }

  private enter(role: Role | undefined): void {
    this.leave();
    if (!role?.window.client.wantsInputMethod) return;
    this.role = role;
    this.desk.client.request(this.input as WlObject, 'enable');
    this.sayPlace();
  }

  private leave(): void {
    if (!this.role) return;
    this.hide();
    [this.role, this.pending, this.saidPlace] = [undefined, {}, ''];
    for (const name of ['disable', 'commit']) this.desk.client.request(this.input as WlObject, name);
  }

  /** The list of candidates opens beside this. */
  private sayPlace(): void {
    const { role, input } = this;
    if (!role || !input) return;
    const place = placeOfBox(role, this.clicks.get(role));
    if (`${place}` === this.saidPlace) return;
    this.saidPlace = `${place}`;
    this.desk.client.request(input, 'set_cursor_rectangle', ...place, 1, BOX_HEIGHT);
    this.desk.client.request(input, 'commit');
  }

  private hide(): void {
    this.preedit?.destroy();
    this.preedit = undefined;
  }

  private apply(): Promise<void> | undefined {
    const { role, desk } = this;
    const { clauses, text } = this.pending;
    this.pending = {};
    if (!role) return undefined;
    if (!clauses) this.hide();
    else if (desk.client.bind('wl_subcompositor')) {
      if (!this.preedit) this.sayPlace();
      this.preedit ??= new Preedit(desk, role, placeOfBox(role, this.clicks.get(role)));
      this.preedit.show(clauses).catch(desk.x.onFault);
    }
    return text ? this.typist.type(text) : undefined;
  }
}

// Qt 5 reaches an input method only through text-input-v2, which few desktops have. Where a desktop has only v3, the
// app half offers v2 by itself, and keeps a v3 object of its own behind each of the app's.
import type { Channel } from '../../link/channel.ts';
import { each, HANDLED, type Hook } from '../../peer/hooks.ts';
import type { Arg, Message } from '../../peer/message.ts';
import type { WlObject } from '../../wayland/objects.ts';
import type { Connection } from '../core/connection.ts';
import { perConnection, type Handler } from '../core/handler.ts';
import type { Hooks } from '../core/hooks.ts';
import { registryOf } from '../registry/app-registry.ts';

const [V2, V3] = ['zwp_text_input_manager_v2', 'zwp_text_input_manager_v3'];
/** The reason of `update_state` after which the input method must forget what it was composing. */
const RESET = 2;
const [HIGHLIGHT, UNDERLINE] = [4, 5];
/** v3 has put a purpose of its own here, and moved the later ones up. */
const [PIN, LAST_PURPOSE, ALL_HINTS] = [9, 12, 0x3ff];
const LONGEST_SURROUNDING = 4000;

type Preedit = readonly [text: string, from: number, to: number];
const NO_PREEDIT: Preedit = ['', 0, 0];

class TextInput {
  /** It lasts as long as the desktop at the end of that channel. */
  private real: { object: WlObject; channel: Channel } | undefined;
  private entered: WlObject | undefined;
  private readonly enabled = new WeakSet<WlObject>();
  private isActive = false;
  private serial = 0;
  /** The arguments of v3's requests, as the app wants them and as the compositor has them. */
  private readonly state = new Map<string, Arg[]>();
  private readonly said = new Map<string, string>();
  /** The arguments of the events since the last `done`. */
  private readonly pending = new Map<string, Arg[]>();
  private preedit = NO_PREEDIT;

  constructor(
    private readonly connection: Connection,
    private readonly object: WlObject,
    readonly seat: WlObject,
  ) {}

  /** Some compositors say `enter` only when the focus changes, so this must come before any window. */
  connect(managerOf: () => WlObject | undefined): void {
    const { connection, seat } = this;
    const { channel } = connection;
    if (this.real?.channel === channel || !channel.isOpen || !seat.linkId || seat.destroyed) return;
    const manager = managerOf();
    if (!manager) return;
    this.leave();
    const object = connection.create('zwp_text_input_v3', 1, (event) => this.hear(event));
    this.real = { object, channel };
    connection.send(manager, 'get_text_input', object, seat);
  }

  take({ signature: { name }, args }: Message): void {
    if (name === 'destroy') return this.destroy();
    if (name === 'enable') this.enabled.add(args[0] as WlObject);
    if (name === 'disable') this.enabled.delete(args[0] as WlObject);
    if (name === 'set_cursor_rectangle') this.state.set(name, args);
    if (name === 'set_surrounding_text') {
      const [text, ...offsets] = args as [string, number, number];
      const fits = text.length < LONGEST_SURROUNDING && offsets.every((at) => at >= 0 && at <= text.length);
      this.state.set(name, fits ? args : ['', 0, 0]);
    }
    if (name === 'set_content_type') {
      const [hints, purpose] = args as number[];
      this.state.set(name, [
        hints & ALL_HINTS,
        purpose > LAST_PURPOSE ? 0 : purpose + Number(purpose >= PIN),
      ]);
    }
    const isUpdate = name === 'update_state';
    if (isUpdate && args[1] === RESET && this.preedit[0]) this.deactivate();
    if (isUpdate || name === 'disable') this.update();
  }

  leave(): void {
    const { entered, connection, object } = this;
    if (!entered) return;
    this.showPreedit(NO_PREEDIT);
    this.deactivate();
    this.entered = undefined;
    if (!entered.destroyed) connection.emit(object, 'leave', ++this.serial, entered);
  }

  private send(name: string, ...args: Arg[]): void {
    if (this.real?.channel.isOpen) this.connection.send(this.real.object, name, ...args);
  }

  private destroy(): void {
    this.deactivate();
    this.send('destroy');
    if (this.real) this.connection.ids.destroy(this.real.object);
  }

  private deactivate(): void {
    if (!this.isActive) return;
    [this.isActive, this.preedit] = [false, NO_PREEDIT];
    this.said.clear();
    this.send('disable');
    this.send('commit');
  }

  /** A compositor may answer every commit, and the app every answer, so only changes are committed. */
  private update(): void {
    if (!this.entered || !this.enabled.has(this.entered)) return this.deactivate();
    const changes = [...this.state].filter(([name, args]) => this.said.get(name) !== `${args}`);
    if (this.isActive && changes.length === 0) return;
    if (!this.isActive) this.send('enable');
    this.isActive = true;
    for (const [name, args] of changes) {
      this.said.set(name, `${args}`);
      this.send(name, ...args);
    }
    this.send('commit');
  }

  private hear(event: Message): void {
    const { name } = event.signature;
    if (name === 'done') return this.apply();
    if (name !== 'enter' && name !== 'leave') return void this.pending.set(name, event.args);
    this.leave();
    const surface = name === 'enter' ? event.optionalObject(0) : undefined;
    if (!surface?.id || surface.destroyed) return;
    this.entered = surface;
    this.connection.emit(this.object, 'enter', ++this.serial, surface);
  }

  private apply(): void {
    const { connection, object, pending } = this;
    const deletion = pending.get('delete_surrounding_text');
    const [text] = pending.get('commit_string') ?? [];
    const [preedit, from, to] = pending.get('preedit_string') ?? [];
    pending.clear();
    if (!this.entered) return;
    if (deletion) connection.emit(object, 'delete_surrounding_text', ...deletion);
    // In v2 a deletion takes effect with the next commit, and that ends the preedit.
    if (deletion || text) {
      connection.emit(object, 'commit_string', text ?? '');
      this.preedit = NO_PREEDIT;
    }
    this.showPreedit(preedit && this.isActive ? ([preedit, from, to] as Preedit) : NO_PREEDIT);
  }

  private showPreedit(preedit: Preedit): void {
    const { connection, object } = this;
    if (`${preedit}` === `${this.preedit}`) return;
    const [text, from, to] = (this.preedit = preedit);
    if (text) connection.emit(object, 'preedit_styling', 0, text.length, UNDERLINE);
    if (from >= 0 && from < to) connection.emit(object, 'preedit_styling', from, to - from, HIGHLIGHT);
    connection.emit(object, 'preedit_cursor', to);
    connection.emit(object, 'preedit_string', text, '');
  }
}

/** The app's bindings of the global that is offered here. */
const managersOf = perConnection(() => new WeakSet<WlObject>());

function appHooks(connection: Connection): Hooks {
  const inputs = new Map<WlObject, TextInput>();
  let bound: { manager: WlObject | undefined; channel: Channel } | undefined;
  const managerOf = (): WlObject | undefined => {
    const { channel } = connection;
    if (bound?.channel !== channel) bound = { manager: registryOf(connection)?.bindOwn(V3, 1)[0], channel };
    return bound.manager;
  };
  const requests = ['destroy', 'enable', 'disable', 'show_input_panel', 'hide_input_panel', 'update_state'];
  const settings = ['surrounding_text', 'content_type', 'cursor_rectangle', 'preferred_language'];
  return {
    requests: {
      [`${V2}.get_text_input`]: (request) => {
        if (!managersOf(connection).has(request.target)) return;
        const object = request.object(0);
        const input = new TextInput(connection, object, request.object(1));
        inputs.set(object, input);
        object.onDestroy(() => inputs.delete(object));
        input.connect(managerOf);
        return HANDLED;
      },
      ...each<Hook>(
        [...requests, ...settings.map((name) => `set_${name}`)].map((name) => `zwp_text_input_v2.${name}`),
        (request) => {
          const input = inputs.get(request.target);
          input?.take(request);
          return input && HANDLED;
        },
      ),
    },
    // In a named session, these two tell that a desktop has come or gone.
    events: {
      'wl_seat.capabilities': ({ target }) => {
        for (const input of inputs.values()) if (input.seat === target) input.connect(managerOf);
      },
      'wl_keyboard.leave': () => {
        if (!connection.channel.isOpen) for (const input of inputs.values()) input.leave();
      },
    },
  };
}

export const textInputV2: Handler = {
  emulates: { global: V2, over: V3, bind: (connection, object) => void managersOf(connection).add(object) },
  app: appHooks,
};

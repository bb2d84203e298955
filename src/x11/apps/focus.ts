// Makes one keyboard, one pointer and one drag out of those of all lanes. Nothing keeps the order between two lanes, so
// an `enter` waits for the other lane's `leave`. If that does not come, the device goes to whichever lane speaks.
import { readSync, writeSync } from 'node:fs';
import { sys } from '../../native/sys.ts';
import { Message, type Arg } from '../../peer/message.ts';
import type { WlObject } from '../../wayland/objects.ts';
import { signatureNamed } from '../../wayland/signatures.ts';
import type { Lane } from './lane.ts';

const FOCUSED = new Set(['wl_keyboard', 'wl_pointer', 'wl_data_device', 'zwp_text_input_v3']);
/** These say nothing about where the focus is. */
const UNBOUND = new Set(['data_offer', 'selection', 'repeat_info', 'frame']);
/** These have a serial that a later request may show. */
const ACTS = new Set(['wl_keyboard.enter', 'wl_keyboard.key', 'wl_touch.down']);

interface Keymap {
  readonly format: number;
  readonly bytes: Buffer;
}

/** What one lane has said of a device. */
interface View {
  enter?: Message;
  keymap?: Keymap;
  modifiers?: Message;
  /** Xwayland has had another lane's modifiers since these. */
  isBehind?: boolean;
}

interface Device {
  readonly views: Map<Lane, View>;
  holder?: Lane;
  keymap?: Keymap;
}

const eventOf = (target: WlObject, name: string, ...args: Arg[]): Message =>
  new Message(target, signatureNamed(target.type.events, name), args);

const surfaceOf = ({ signature, args }: Message): WlObject | null =>
  args[signature.objectArgs[0]] as WlObject | null;

/** An `enter` for a window that has gone must not take the device from another. That of a drag brings an offer to destroy. */
const isStale = (enter: Message): boolean =>
  enter.target.type.name !== 'wl_data_device' && surfaceOf(enter)?.destroyed !== false;

/** The arguments of a `leave` are the first few of its `enter`. */
function leaveFor({ target, args }: Message): Message {
  const signature = signatureNamed(target.type.events, 'leave');
  return new Message(target, signature, args.slice(0, signature.args.length));
}

export class Focus {
  /** The lane of the latest key, press or keyboard focus. */
  active: Lane | undefined;
  private readonly devices = new Map<WlObject, Device>();
  private readonly entered = new Map<string, Lane>();

  /** The lane that such a device has last entered. */
  lastOf(interfaceName: string): Lane | undefined {
    return this.entered.get(interfaceName);
  }

  /** Whether another lane has yet to tell of something that came before this event. */
  isEarly(lane: Lane, event: Message): boolean {
    const {
      target,
      signature: { name },
    } = event;
    const isElsewhere = ({ holder, views }: Device): boolean => {
      const enter = holder && holder !== lane && views.get(holder)?.enter;
      return !!enter && surfaceOf(enter)?.destroyed === false;
    };
    const device = this.devices.get(target);
    if (name === 'enter') return !!device && !isStale(event) && isElsewhere(device);
    // A selection is announced just before the keyboard comes.
    if (name !== 'selection' || target.type.name.includes('control')) return false;
    return [...this.devices].some(([{ type }, other]) => type.name === 'wl_keyboard' && isElsewhere(other));
  }

  /** Returns the events that take its place. */
  merge(lane: Lane, event: Message): Message[] {
    const { target, signature } = event;
    const { name, fullName } = signature;
    if (ACTS.has(fullName) || (fullName === 'wl_pointer.button' && event.number(3))) this.active = lane;
    if (!FOCUSED.has(target.type.name) || UNBOUND.has(name)) return [event];
    const device = this.deviceOf(target);
    const view = device.views.get(lane) ?? {};
    device.views.set(lane, view);
    const mayTell = (device.holder ?? lane) === lane;
    if (name === 'keymap') {
      view.keymap = { format: event.number(0), bytes: Buffer.alloc(event.number(2)) };
      readSync(event.number(1), view.keymap.bytes, { position: 0 });
      return mayTell ? this.keymapOf(target, view) : [];
    }
    if (name === 'modifiers') {
      Object.assign(view, { modifiers: event, isBehind: !mayTell });
      return mayTell ? [event] : [];
    }
    if (name === 'enter' && isStale(event)) return [];
    if (name === 'enter') return this.enter(lane, view, (view.enter = event));
    if (name === 'leave' || name === 'drop') {
      view.enter = undefined;
      if (mayTell) device.holder = undefined;
      return mayTell ? [event] : [];
    }
    if (fullName === 'wl_pointer.motion' && view.enter)
      view.enter = eventOf(target, 'enter', ...view.enter.args.slice(0, 2), ...event.args.slice(1));
    if (device.holder === lane || !view.enter) return mayTell ? [event] : [];
    // The keys that were down then are not now.
    const args = view.enter.args.map((arg) => (Buffer.isBuffer(arg) ? Buffer.alloc(0) : arg));
    return [...this.enter(lane, view, eventOf(target, 'enter', ...args)), event];
  }

  /** The lane has closed. Returns the events that it has left unsaid. */
  forget(lane: Lane): Message[] {
    if (this.active === lane) this.active = undefined;
    return [...this.devices.values()].flatMap((device) => {
      const enter = device.views.get(lane)?.enter;
      device.views.delete(lane);
      if (device.holder !== lane) return [];
      device.holder = undefined;
      return enter ? leaveFor(enter) : [];
    });
  }

  private deviceOf(object: WlObject): Device {
    if (!this.devices.has(object)) {
      this.devices.set(object, { views: new Map() });
      object.onDestroy(() => this.devices.delete(object));
    }
    return this.devices.get(object) as Device;
  }

  private enter(lane: Lane, view: View, event: Message): Message[] {
    const { target } = event;
    const device = this.deviceOf(target);
    const ousted = device.holder && device.holder !== lane ? device.views.get(device.holder) : undefined;
    const events = [
      ...(ousted?.enter ? [leaveFor(ousted.enter)] : []),
      ...this.keymapOf(target, view),
      event,
    ];
    if (view.isBehind && view.modifiers) events.push(view.modifiers);
    view.isBehind = false;
    if (ousted) ousted.isBehind = true;
    // Its offer ends with the `leave`, so it cannot come back.
    if (ousted && target.type.name === 'wl_data_device') ousted.enter = undefined;
    this.entered.set(target.type.name, (device.holder = lane));
    return events;
  }

  /** Nothing if Xwayland has it already. */
  private keymapOf(keyboard: WlObject, { keymap }: View): Message[] {
    const device = this.deviceOf(keyboard);
    if (!keymap || device.keymap?.bytes.equals(keymap.bytes)) return [];
    device.keymap = keymap;
    const fd = sys().memfd(keymap.bytes.length);
    writeSync(fd, keymap.bytes);
    return [eventOf(keyboard, 'keymap', keymap.format, fd, keymap.bytes.length)];
  }
}

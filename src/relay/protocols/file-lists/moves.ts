// A drag whose files cross is a copy. A source that heard of a move might delete them while they are still being read.
import type { Hook } from '../../../peer/hooks.ts';
import type { WlObject } from '../../../wayland/objects.ts';
import type { Connection } from '../../core/connection.ts';
import type { Half } from '../../core/half.ts';
import type { Hooks } from '../../core/hooks.ts';
import { isList } from './formats.ts';

const [COPY, MOVE] = [1, 2];

/** A drag of files that one of the half's apps has started. */
class Drag {
  /** The data device of the half's own that it is over, or was dropped on. */
  over: WlObject | undefined;
  isDropped = false;
  /** The last reader got the list as it was. */
  isUnchanged = false;
  action = 0;
  told = 0;

  constructor(
    readonly connection: Connection,
    readonly source: WlObject,
  ) {}

  get safeAction(): number {
    return this.action === MOVE && !this.over && !this.isUnchanged ? COPY : this.action;
  }

  update(change: Partial<Pick<Drag, 'over' | 'isUnchanged'>>): void {
    Object.assign(this, change);
    if (this.told === this.safeAction || this.source.destroyed || this.connection.closed) return;
    this.told = this.safeAction;
    this.connection.send(this.source, 'action', this.told);
  }
}

const drags = new WeakMap<WlObject, Drag>();
const currentDrags = new WeakMap<Half, Drag>();

/** Somebody has read a list from this source. */
export const noteReading = (source: WlObject, isUnchanged: boolean): void =>
  drags.get(source)?.update({ isUnchanged });

/** In the display half. What a local target chooses cannot be limited, so the source is told of a copy instead. */
export function guardSources(connection: Connection): Hooks {
  const { half } = connection;
  const withFiles = new WeakSet<WlObject>();
  const end: Hook = ({ target }) => {
    if (currentDrags.get(half)?.source === target) currentDrags.delete(half);
    drags.delete(target);
  };
  const moving = (): Drag | undefined => {
    const drag = currentDrags.get(half);
    return drag?.isDropped ? undefined : drag;
  };
  return {
    requests: {
      'wl_data_source.offer': (request) => void (isList(request.string(0)) && withFiles.add(request.target)),
      'wl_data_source.destroy': end,
      'wl_data_device.start_drag'(request) {
        const source = request.optionalObject(0);
        if (!source || !withFiles.has(source)) return;
        const drag = new Drag(connection, source);
        drags.set(source, drag);
        currentDrags.set(half, drag);
      },
    },
    events: {
      'wl_data_device.enter': ({ target }) => moving()?.update({ over: target }),
      'wl_data_device.leave'({ target }) {
        if (moving()?.over === target) moving()?.update({ over: undefined, isUnchanged: false });
      },
      'wl_data_device.drop'() {
        const drag = moving();
        if (drag) drag.isDropped = true;
      },
      'wl_data_source.action'(event) {
        const drag = drags.get(event.target);
        if (!drag) return;
        drag.action = event.number(0);
        event.args[0] = drag.told = drag.safeAction;
      },
      'wl_data_source.dnd_finished': end,
      'wl_data_source.cancelled': end,
    },
  };
}

interface Target {
  readonly type: string;
  /** The app's last `set_actions`. */
  wish?: number[];
  isAsked?: boolean;
  mayMove?: boolean;
  isOver?: boolean;
}

/**
 * Lets an app take a drag of files only as a copy, unless `mayMove`. That is asked once the app would accept something
 * else, and may take a round trip.
 */
export function guardTargets(
  connection: Connection,
  mayMove: (offer: WlObject, type: string) => boolean | Promise<boolean>,
): Hooks {
  const targets = new WeakMap<WlObject, Target>();
  const hovering = new WeakMap<WlObject, Target | undefined>();
  const end: Hook = ({ target: device }) => {
    const target = hovering.get(device);
    if (target) target.isOver = true;
  };
  const allowLater = async (offer: WlObject, target: Target, answer: Promise<boolean>): Promise<void> => {
    if (!(await answer) || target.isOver || offer.destroyed || offer.linkId === 0 || connection.closed)
      return;
    target.mayMove = true;
    connection.send(offer, 'set_actions', ...(target.wish ?? []));
  };
  return {
    events: {
      'wl_data_offer.offer'(event) {
        const type = event.string(0);
        if (isList(type) && !targets.has(event.target)) targets.set(event.target, { type });
      },
      'wl_data_device.enter'(event) {
        const offer = event.optionalObject(4);
        hovering.set(event.target, offer && targets.get(offer));
      },
      'wl_data_device.leave': end,
      'wl_data_device.drop': end,
    },
    requests: {
      'wl_data_offer.set_actions'({ target: offer, args }) {
        const target = targets.get(offer);
        if (!target) return;
        const [actions] = (target.wish = [...args] as number[]);
        if (actions > COPY && !target.isAsked) {
          target.isAsked = true;
          const answer = mayMove(offer, target.type);
          if (answer instanceof Promise) void allowLater(offer, target, answer);
          else target.mayMove = answer;
        }
        if (actions > COPY && !target.mayMove) args.fill(actions & COPY);
      },
    },
  };
}

// Presentation feedback that no compositor will give. Some apps draw again as soon as they get it, so it takes as long
// as a frame would, and longer while nothing is shown.
import { sys } from '../../native/sys.ts';
import type { WlObject } from '../../wayland/objects.ts';
import type { Connection } from '../core/connection.ts';
import { BILLION, presentationClock } from '../pictures/presentation-clock.ts';

const SHOWN_MS = 16;
const HIDDEN_MS = 1000;

export class Feedback {
  private readonly shown: WlObject[] = [];
  private readonly hidden: WlObject[] = [];
  private readonly timers = new Map<WlObject[], NodeJS.Timeout>();

  constructor(private readonly connection: Connection) {
    connection.onClose(() => this.timers.forEach(clearTimeout));
  }

  add(feedback: WlObject, isShown: boolean): void {
    const list = isShown ? this.shown : this.hidden;
    if (list.push(feedback) === 1)
      this.timers.set(
        list,
        setTimeout(() => this.answer(list), isShown ? SHOWN_MS : HIDDEN_MS),
      );
  }

  /** There is a desktop again. */
  hurry(): void {
    this.answer(this.hidden);
  }

  private answer(list: WlObject[]): void {
    const { connection } = this;
    clearTimeout(this.timers.get(list));
    const now = sys().clockNow(presentationClock(connection).id);
    const time = [(now / BILLION) >> 32n, (now / BILLION) & 0xffffffffn, now % BILLION].map(Number);
    for (const feedback of list.splice(0)) {
      // With no refresh rate, counter or flags, which says that the time is only an estimate.
      if (list === this.shown) connection.emit(feedback, 'presented', ...time, 0, 0, 0, 0);
      else connection.emit(feedback, 'discarded');
    }
  }
}

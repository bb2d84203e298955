// Keys of X's keymap that stand for characters which the keyboard lacks. An app reads the keymap only when it comes to
// a key, so a key keeps its meaning for as long as possible after it was pressed.
import { setTimeout as delay } from 'node:timers/promises';
import { nowMs } from '../../flow/clock.ts';
import type { XConnection } from '../x/connection.ts';

const [FIRST_KEY, LAST_KEY] = [9, 255];
/** After this long a key is free for another character. If none is, an app that cannot be asked gets the shorter time. */
const [FREE_MS, LEAST_MS] = [10_000, 1000];
/** Shift, Control, Alt, Super and AltGr among X's eight modifiers. The others are locks. */
const HELD_MODIFIERS = [0, 2, 3, 6, 7];
const CONTROLS: Partial<Record<string, number>> = { '\n': 0xff0d, '\t': 0xff09 };

/** Nothing for a character that cannot be typed. */
export function keysymOf(character: string): number | undefined {
  const point = character.codePointAt(0) as number;
  if (/\p{Cc}/u.test(character)) return CONTROLS[character];
  return point < 0x100 ? point : 0x100_0000 + point;
}

const isMediaKey = (keysym: number): boolean => keysym >>> 16 === 0x1008;

interface Key {
  readonly code: number;
  readonly own: readonly number[];
  keysym?: number;
  usedAt: number;
}

export class SpareKeys {
  /** The codes of the keys that change others while they are held. */
  modifiers: readonly number[] = [];
  /** Those without a meaning come first, and then the media keys, of which a keyboard has few. */
  private keys: Key[] | undefined;
  /** The keys that were pressed before this time have been read. */
  private readUntil = -Infinity;

  /** `ask` resolves with whether the app has confirmed that it has read all its keys. */
  constructor(
    private readonly x: XConnection,
    private readonly ask: () => Promise<boolean>,
  ) {}

  /** A new keymap has come. It should wait for the promise. */
  forget(): Promise<void> | undefined {
    const usedAt = Math.max(...(this.keys ?? []).map((key) => key.usedAt));
    this.keys = undefined;
    return this.awaitReading(usedAt);
  }

  /**
   * Resolves with the codes of keys that have these meanings now, for as many of them as there are keys. They should be
   * pressed at once. All change before any is pressed, since Xlib misses a change that comes while it looks up a key.
   */
  async lend(keysyms: readonly number[]): Promise<number[]> {
    const keys = (this.keys ??= await this.find());
    const freeAt = nowMs() - FREE_MS;
    const left = keys.toSorted((a, b) => Math.max(a.usedAt, freeAt) - Math.max(b.usedAt, freeAt));
    const chosen = new Map<number, Key>();
    const codes: number[] = [];
    for (const keysym of keysyms) {
      const place = left.findIndex((each) => each.keysym === keysym);
      const key = chosen.get(keysym) ?? left.splice(Math.max(place, 0), 1).at(0);
      if (!key) break;
      chosen.set(keysym, key);
      codes.push(key.code);
    }
    await this.define([...chosen].filter(([keysym, key]) => key.keysym !== keysym));
    for (const key of chosen.values()) key.usedAt = nowMs();
    return codes;
  }

  /** The user presses that key. If it is lent, the promise resolves once it has its own meaning again. */
  reclaim(code: number): Promise<void> | undefined {
    const key = this.keys?.find((each) => each.code === code);
    return key?.keysym === undefined ? undefined : this.define([[undefined, key]]);
  }

  private awaitReading(usedAt: number): Promise<void> | undefined {
    const now = nowMs();
    if (usedAt < this.readUntil || now - usedAt > FREE_MS) return undefined;
    return this.ask().then(async (hasRead) => {
      if (hasRead) this.readUntil = now;
      else if (usedAt + LEAST_MS > nowMs()) await delay(usedAt + LEAST_MS - nowMs());
    });
  }

  private async define(changes: readonly [keysym: number | undefined, key: Key][]): Promise<void> {
    if (changes.length === 0) return;
    await this.awaitReading(Math.max(...changes.map(([, { usedAt }]) => usedAt)));
    if (this.x.closed) return;
    for (const [keysym, key] of changes) {
      key.keysym = keysym;
      // X would take a letter that stands alone for the pair of its two cases.
      const row = keysym === undefined ? key.own : [keysym, keysym];
      this.x.client.ChangeKeyboardMapping(key.code, row.length, row);
    }
    await this.x.sync();
  }

  private async find(): Promise<Key[]> {
    const { x } = this;
    const [rows = [], modifiers = []] = await Promise.all([
      x.ask<number[][]>((done) => x.client.GetKeyboardMapping(FIRST_KEY, LAST_KEY - FIRST_KEY + 1, done)),
      x.ask<number[][]>((done) => x.client.GetModifierMapping(done)),
    ]);
    this.modifiers = HELD_MODIFIERS.flatMap((index) => modifiers.at(index) ?? []);
    const taken = new Set(modifiers.flat());
    return rows
      .map((own, index) => ({ code: FIRST_KEY + index, own, usedAt: -Infinity }))
      .filter(({ code, own }) => !taken.has(code) && own.every((keysym) => !keysym || isMediaKey(keysym)))
      .reverse()
      .sort((a, b) => Number(a.own.some(Boolean)) - Number(b.own.some(Boolean)));
  }
}

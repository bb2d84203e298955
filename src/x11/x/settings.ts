// XSETTINGS, from which toolkits take their scale, theme and fonts, also while they run.
import type { XConnection } from './connection.ts';
import { claim } from './identity.ts';

export type XSettings = Readonly<Record<string, string | number>>;

const [INTEGER, STRING] = [0, 1];

const words = (...values: number[]): Buffer => Buffer.from(Uint32Array.from(values).buffer);
const padded = (text: string): Buffer[] => [Buffer.from(text), Buffer.alloc(-Buffer.byteLength(text) & 3)];

/** Little-endian. */
function encodeSettings(serial: number, settings: XSettings): Buffer {
  const entries = Object.entries(settings).flatMap(([name, value]) => [
    words((name.length << 16) | (typeof value === 'number' ? INTEGER : STRING)),
    ...padded(name),
    words(serial),
    ...(typeof value === 'number' ? [words(value)] : [words(Buffer.byteLength(value)), ...padded(value)]),
  ]);
  return Buffer.concat([words(0, serial, Object.keys(settings).length), ...entries]);
}

let changes = 0;

export function announceSettings(x: XConnection, settings: XSettings): void {
  const { _XSETTINGS_SETTINGS: name } = x.atoms;
  x.set(x.own, name, name, encodeSettings(++changes, settings));
  claim(x, x.atoms._XSETTINGS_S0);
}

// Whatever an X client puts into its properties, the hints are fit for a compositor.
import t from 'tap';
import { ATOM_NAMES } from '../../../src/x11/x/atoms.ts';
import { allowedSize, HINT_NAMES, LONGEST_SIDE, parseHints, proportioned } from '../../../src/x11/x/hints.ts';
import { parseIcons } from '../../../src/x11/x/icons.ts';
import { coarsened, intersection, logicalRect } from '../../../src/x11/x/regions.ts';
import { fromCompoundText } from '../../../src/x11/x/text.ts';
import { seeded } from '../../support/random.ts';

const atoms = Object.fromEntries(ATOM_NAMES.map((name, index) => [name, index + 1]));
const SIDES = ['width', 'height'];
const property = (type, format, data, bytesAfter = 0) => ({ type: atoms[type], format, data, bytesAfter });
const words = (list) => property('CARDINAL', 32, Buffer.from(Uint32Array.from(list).buffer));
const latin1 = (text) => Buffer.from(text, 'latin1');

function sizeHints(random) {
  const word = () =>
    random.pick([0, 1, 7, random.int(600), random.int(600), 8191, 8192, 2 ** 31 - 1, 2 ** 32 - 1]);
  return words([random.int(1024), ...Array.from({ length: random.pick([0, 6, 14, 17, 17, 17]) }, word)]);
}

/** Asserts that `faultOf` finds nothing for any seed. */
function holds(t, faultOf) {
  const faults = Array.from({ length: 2000 }, (_, seed) => [seed, faultOf(seeded(seed))]);
  t.same(faults.filter(([, fault]) => fault).slice(0, 3), []);
  t.end();
}

t.test('any properties give names that fit a message, and limits in order', (t) =>
  holds(t, (random) => {
    const anything = () =>
      property(
        random.pick(['STRING', 'UTF8_STRING', 'COMPOUND_TEXT', 'ATOM']),
        random.pick([8, 8, 16, 32]),
        Buffer.from(random.bytes(random.pick([0, 3, 4, 20, 1024])).map((byte) => byte || random.int(2))),
        random.int(2),
      );
    const properties = Object.fromEntries(
      HINT_NAMES.filter(() => random.chance(0.7)).map((name) => [name, anything()]),
    );
    if (random.chance(0.7)) properties.WM_NORMAL_HINTS = sizeHints(random);
    const { title, appId, least, most } = parseHints(properties, atoms);
    if ([title, appId].some((text) => text.includes('\0') || Buffer.byteLength(text) > 4000)) return 'a name';
    return SIDES.find(
      (side) =>
        ![least[side], most[side]].every((n) => Number.isInteger(n) && n >= 0 && n <= LONGEST_SIDE) ||
        (most[side] > 0 && most[side] < least[side]),
    );
  }),
);

t.test('an allowed size is within the limits, on a step unless at a limit, and stays', (t) =>
  holds(t, (random) => {
    const hints = parseHints({ WM_NORMAL_HINTS: sizeHints(random) }, atoms);
    const wanted = { width: random.between(1, 700), height: random.between(1, LONGEST_SIDE) };
    const size = allowedSize(wanted, hints);
    const again = allowedSize(size, hints);
    return SIDES.find((side) => {
      const [least, most] = [Math.max(hints.least[side], 1), hints.most[side] || LONGEST_SIDE];
      const [got, base, step] = [size[side], hints.base[side], hints.step[side] || 1];
      const isOnStep = got <= base || (got - base) % step === 0 || got === least || got === most;
      const isNear = got === least || got === most || (got <= wanted[side] && wanted[side] - got < step);
      return got < least || got > most || !isOnStep || !isNear || again[side] !== got;
    });
  }),
);

t.test('a size with the wanted proportions is whole, and no larger', (t) =>
  holds(t, (random) => {
    const hints = parseHints({ WM_NORMAL_HINTS: sizeHints(random) }, atoms);
    const wanted = { width: random.between(1, 700), height: random.between(1, 700) };
    const size = proportioned(wanted, hints);
    const [least, most] = hints.aspect ?? [0, Infinity];
    if ((size.width - 1) / size.height > most || size.width / (size.height - 1) < least) return 'the aspect';
    return SIDES.find((side) => !Number.isInteger(size[side]) || size[side] < 1 || size[side] > wanted[side]);
  }),
);

t.test('any words give icons that are square, and no brighter than their alpha', (t) =>
  holds(t, (random) => {
    const icon = () => {
      const size = SIDES.map(() => random.pick([0, 1, 2, 3, 5, 5, 300, 2 ** 32 - 1]));
      const length = Math.min(size[0] * size[1], 30) - random.pick([0, 0, 0, 1]);
      return [...size, ...Array.from({ length }, () => random.int(2 ** 32))];
    };
    return parseIcons([icon(), icon(), icon()].flat()).some(
      ({ width, height, pixels }) =>
        width !== height ||
        width > 256 ||
        pixels.length !== width * height ||
        pixels.some((pixel) => [0, 8, 16].some((shift) => ((pixel >>> shift) & 0xff) > pixel >>> 24)),
    );
  }),
);

t.test('a coarse region in logical pixels covers the fine one', (t) =>
  holds(t, (random) => {
    const side = () => random.between(1, 50);
    const rects = Array.from({ length: random.int(20) }, () => ({
      x: side(),
      y: side(),
      width: side(),
      height: side(),
    }));
    const [most, density] = [random.between(1, 8), random.between(1, 3)];
    const coarse = coarsened(rects, most).map((rect) => logicalRect(rect, density));
    const covers = (outer, inner) => JSON.stringify(intersection(outer, inner)) === JSON.stringify(inner);
    return (
      coarse.length > most ||
      rects.some((rect) => !coarse.some((outer) => covers(outer, logicalRect(rect, density))))
    );
  }),
);

t.test('a title that is cut inside a character loses that character', async (t) => {
  const cut = property('UTF8_STRING', 8, Buffer.from('a€').subarray(0, 3), 1);
  t.equal(parseHints({ _NET_WM_NAME: cut }, atoms).title, 'a');
});

/** Each begins with the escape that selects its set, and leaves ASCII in the left half. */
const PIECES = [
  ['plain', 'plain'],
  ['\x1b-A\xe9', 'é'],
  ['\x1b-B\xb3', 'ł'],
  ['\x1b-L\xb6', 'Ж'],
  ['\x1b-F\xe1 b', 'α b'],
  ['\x1b-b\xa4', '€'],
  ['\x1b$(BF|K\\\x1b(B', '日本'],
  ['\x1b$(BF| K\\\x1b(B', '日 本'],
  ['\x1b$)A\xd6\xd0', '中'],
  ['\x1b$(CGQ\x1b(B', '한'],
  ['\x1b)I\xb1', 'ｱ'],
  ['\x1b-T\xa1', 'ก'],
  ['\x1b%G\xe2\x9c\x93\x1b%@', '✓'],
];

t.test('compound text may change its set at any point', (t) =>
  holds(t, (random) => {
    const pieces = Array.from({ length: random.int(5) }, () => random.pick(PIECES));
    const [encoded, text] = [0, 1].map((at) => pieces.map((piece) => piece[at]).join(''));
    const got = fromCompoundText(latin1(encoded));
    return got !== text && `${got} for ${text}`;
  }),
);

t.test('damaged compound text gives no escapes, and at most three bytes for each', (t) =>
  holds(t, (random) => {
    const bytes = latin1(Array.from({ length: 6 }, () => random.pick(PIECES)[0]).join(''));
    for (let count = 0; count < 4; count++) bytes[random.int(bytes.length)] = random.int(256);
    const text = fromCompoundText(bytes);
    return text.includes('\x1b') || Buffer.byteLength(text) > 3 * bytes.length;
  }),
);

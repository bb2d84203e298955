// Parity over a sliding window. Each parity packet is a weighted sum of the latest segments, so any few of them
// restore as many lost ones, and those of the next frame still help with this one. The weights are a Cauchy matrix
// over the field of 256 elements.
import { udp } from '../../native/udp.ts';
import { LONGEST_SYMBOL, WIDEST_PARITY, type Parity } from './packets.ts';

let field: { products: Uint8Array; inverses: Uint8Array } | undefined;

function makeField(): NonNullable<typeof field> {
  const products = udp().products();
  const inverses = Uint8Array.from({ length: 256 }, (_, a) => products.indexOf(1, 256 * a) % 256);
  return { products, inverses };
}

const times = (a: number, b: number): number => (field ??= makeField()).products[256 * a + b];
const inverse = (a: number): number => (field ??= makeField()).inverses[a];
const factorOf = (row: number, sequence: number): number => inverse((128 + row) ^ (sequence % 128));

/** Of the `symbols` from number `first` on. `row` is below 128. */
export function makeParity(first: number, symbols: readonly Buffer[], row: number): Parity {
  const sum = Buffer.alloc(Math.max(...symbols.map(({ length }) => length)));
  udp().addScaled(
    sum,
    symbols,
    symbols.map((_, index) => factorOf(row, first + index)),
  );
  return { type: 'parity', first, count: symbols.length, row, sum };
}

/** The sum of some missing symbols, each times its factor. */
interface Equation {
  readonly factors: Map<number, number>;
  readonly sum: Buffer;
}

function addScaled(to: Equation, { factors, sum }: Equation, scale: number): void {
  udp().addScaled(to.sum, [sum], [scale]);
  for (const [sequence, factor] of factors) {
    const total = (to.factors.get(sequence) ?? 0) ^ times(factor, scale);
    if (total === 0) to.factors.delete(sequence);
    else to.factors.set(sequence, total);
  }
}

const blank = (): Equation => ({ factors: new Map(), sum: Buffer.alloc(LONGEST_SYMBOL) });

/** Gaussian elimination, one equation at a time. */
export class Solver {
  /** By their leading symbols, each of which has the factor 1 there and is in no other equation. */
  private readonly equations = new Map<number, Equation>();

  /** Returns the symbols that it has restored. `known` gives those that have come. */
  takeParity(
    { first, count, row, sum }: Parity,
    known: (sequence: number) => Buffer | undefined,
  ): [number, Buffer][] {
    const sequences = Array.from({ length: count }, (_, index) => first + index);
    const [present, missing] = [sequences.filter(known), sequences.filter((sequence) => !known(sequence))];
    if (missing.length === 0) return [];
    const equation = blank();
    sum.copy(equation.sum);
    for (const sequence of missing) equation.factors.set(sequence, factorOf(row, sequence));
    udp().addScaled(
      equation.sum,
      present.map((sequence) => known(sequence) as Buffer),
      present.map((sequence) => factorOf(row, sequence)),
    );
    return this.insert(equation);
  }

  /** The same, for a missing symbol that has come after all. */
  takeSymbol(sequence: number, symbol: Buffer): [number, Buffer][] {
    if (
      this.equations.size === 0 ||
      ![...this.equations.values()].some(({ factors }) => factors.has(sequence))
    )
      return [];
    const equation = blank();
    symbol.copy(equation.sum);
    equation.factors.set(sequence, 1);
    return this.insert(equation);
  }

  private insert(given: Equation): [number, Buffer][] {
    const { equations } = this;
    for (const [sequence, factor] of [...given.factors]) {
      const other = equations.get(sequence);
      if (other) addScaled(given, other, factor);
    }
    if (given.factors.size === 0) return [];
    const [[lead, factor]] = given.factors;
    const equation = blank();
    addScaled(equation, given, inverse(factor));
    for (const other of equations.values()) {
      const scale = other.factors.get(lead);
      if (scale) addScaled(other, equation, scale);
    }
    equations.set(lead, equation);
    const solved = [...equations].filter(([, { factors }]) => factors.size === 1);
    for (const [sequence] of solved) equations.delete(sequence);
    // So much is missing that resending will be quicker.
    if (equations.size > WIDEST_PARITY || equation.factors.size > 4 * WIDEST_PARITY) equations.clear();
    return solved.map(([sequence, { sum }]) => [sequence, sum]);
  }
}

// Turns the user's choice of compression into a setting for each kind of content, within what both
// halves can do. `auto` takes whichever gets a block across soonest: its measured time to compress,
// plus the time that the measured link needs for what is left.
import type { CompressionChoice, Content, Method, Setting, Tuner } from './compression.ts';
import type { Link } from './link.ts';

/** Both figures are for a byte before compression. They start as guesses, and follow what is observed. */
interface Candidate extends Setting {
  nanos: number;
  ratio: number;
}

const DEFAULT_LEVELS: Record<Content, number> = { interface: 3, photo: 1, data: 3 };
const GUESSES: Record<Content, [Method, level: number, nanos: number, ratio: number][]> = {
  interface: [
    ['none', 0, 0, 1],
    ['lz4', 0, 2, 0.25],
    ['zstd', 3, 9, 0.15],
    ['zstd-history', 3, 5, 0.08],
    ['zstd-history', 7, 30, 0.068],
  ],
  photo: [
    ['none', 0, 0, 1],
    ['lz4', 0, 2, 0.95],
    ['zstd', 1, 6, 0.55],
  ],
  data: [
    ['none', 0, 0, 1],
    ['lz4', 0, 2, 0.6],
    ['zstd', 1, 5, 0.45],
    ['zstd', 6, 25, 0.41],
  ],
};
/** Decompressing adds about this share. */
const DECODE_SHARE = 0.35;
/** A change must promise this much, and more if it can cost the history. */
const WORTH_CHANGING = 0.97;
const WORTH_LEAVING_HISTORY = 0.85;
/** Smaller blocks are all overhead, and say nothing about speed. */
const TELLING_SIZE = 8 * 1024;
/** While nothing is compressed nothing is learnt, so every so many blocks are. */
const PROBE_EVERY = 64;
/** Calling a compressor and a decompressor with cold caches takes this long, however small the block. */
const CALLING_MS = 0.75;
const UNCOMPRESSED: Setting = { method: 'none', level: 0 };

function fixed(
  content: Content,
  { codec, level }: CompressionChoice,
  capabilities: ReadonlySet<string>,
): Setting {
  const zstd: Method[] = content === 'interface' ? ['zstd-history', 'zstd', 'lz4'] : ['zstd', 'lz4'];
  const wishes: Method[] = codec === 'none' ? [] : codec === 'lz4' ? ['lz4'] : zstd;
  return {
    method: wishes.find((method) => capabilities.has(method)) ?? 'none',
    level: level ?? DEFAULT_LEVELS[content],
  };
}

class Chooser {
  private readonly candidates: Candidate[];
  private current: Candidate;
  /** How this machine and this content compare with the guesses. */
  private slowness = 1;
  private hardness = 0;
  private choices = 0;

  constructor(
    content: Content,
    capabilities: ReadonlySet<string>,
    private readonly threads: number,
  ) {
    this.candidates = GUESSES[content]
      .filter(([method]) => method === 'none' || capabilities.has(method))
      .map(([method, level, nanos, ratio]) => ({ method, level, nanos, ratio }));
    const usual = fixed(content, { codec: 'zstd' }, capabilities);
    this.current = this.candidates.find(({ method }) => method === usual.method) as Candidate;
  }

  choose(linkNanos: number): Setting {
    const cost = ({ nanos, ratio }: Candidate): number =>
      (nanos * this.slowness * (1 + DECODE_SHARE)) / this.threads +
      ratio ** Math.exp(-this.hardness) * linkNanos;
    const best = this.candidates.reduce((a, b) => (cost(b) < cost(a) ? b : a));
    const worth = this.current.method === 'zstd-history' ? WORTH_LEAVING_HISTORY : WORTH_CHANGING;
    if (cost(best) < worth * cost(this.current)) this.current = best;
    const probe = this.current.method === 'none' && ++this.choices % PROBE_EVERY === 0;
    return (probe && this.candidates.find(({ method }) => method === 'zstd')) || this.current;
  }

  observe(setting: Setting, size: number, packedSize: number, ms: number): void {
    const used = this.candidates.find((candidate) => candidate === setting);
    if (!used || used.method === 'none' || size < TELLING_SIZE) return;
    const weight = Math.min(size / (512 * 1024), 0.5);
    const bounded = (value: number): number => Math.min(Math.max(value, 1 / 8), 8);
    this.slowness += weight * (bounded((ms * 1e6) / size / used.nanos) - this.slowness);
    // A guess that is near 1 would turn any gain into a huge one.
    if (used.ratio > 0.9) return;
    const ratio = Math.min(packedSize / size, 0.99);
    this.hardness += weight * (Math.log(Math.log(used.ratio) / Math.log(ratio)) - this.hardness);
  }
}

export function createTuner(
  choice: () => CompressionChoice,
  link: Pick<Link, 'capabilities' | 'gauge'>,
  threads: number,
): Tuner {
  const { capabilities, gauge } = link;
  // Only the planes of photographs are compressed side by side.
  const choosers: Record<Content, Chooser> = {
    interface: new Chooser('interface', capabilities, 1),
    photo: new Chooser('photo', capabilities, threads),
    data: new Chooser('data', capabilities, 1),
  };
  return {
    choose(content, size) {
      if (choice().codec !== 'auto') return fixed(content, choice(), capabilities);
      if (size !== undefined && gauge.carriesAtOnce(size, CALLING_MS)) return UNCOMPRESSED;
      return choosers[content].choose(1e6 / gauge.bytesPerMs);
    },
    observe: (content, ...outcome) => choosers[content].observe(...outcome),
  };
}

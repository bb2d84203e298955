// `wlproxy bench BANDWIDTH`: which compression gets a frame across such a link soonest.
import { isatty } from 'node:tty';
import { nowMs } from '../../flow/clock.ts';
import { compressionCapabilities } from '../../link/compression.ts';
import { SAMPLE_KINDS, SAMPLE_SIZE, sampleFrames, type SampleKind } from '../../picture/bench/samples.ts';
import { tryLossless, tryVideo, type Trial } from '../../picture/bench/trial.ts';
import type { PixelBuffer } from '../../picture/buffers/pixel-buffer.ts';
import { affordableBits } from '../../picture/encodings/motion/judge.ts';
import { availableCodecs } from '../../picture/encodings/video-coders.ts';
import type { Settings } from '../../session/settings.ts';
import { expectWords, type Invocation } from '../modes.ts';
import { lastOf, OPTIONS } from '../options.ts';
import { print, table, toJson, writeAll } from '../output.ts';
import { loadSettings } from '../settings.ts';

const CODECS = ['none', 'lz4', 'zstd=-5', 'zstd=1', 'zstd=3', 'zstd=6', 'zstd=9'];
const FRAMES = 6;
/** Leaves room within ten seconds for starting, and for the frames that a slow machine cannot skip. */
const BUDGET_MS = 5000;
const FRAME_BYTES = SAMPLE_SIZE.width * SAMPLE_SIZE.height * 4;

interface Case {
  content: SampleKind;
  codec: string;
  flag: string;
  lossless: boolean;
  run(frames: readonly PixelBuffer[], deadline: number): Promise<Trial>;
}

interface Result extends Omit<Case, 'run'>, Trial {
  ratio: number;
  transferMs: number;
  totalMs: number;
}

/** In bytes a second. A bare number is MB/s. `b` is a bit and `B` a byte, unless all is in lower case. */
export function parseBandwidth(text: string): number {
  const [, number, prefix = '', unit = '', per = ''] =
    /^(\d*\.?\d+(?:e[-+]?\d+)?)\s*([kmg]i?)?(bits?|bytes?|b)?(\/s|ps)?$/i.exec(text.trim()) ?? [];
  const bits = /^bit/i.test(unit) || (unit === 'b' && (per === 'ps' || prefix !== prefix.toLowerCase()));
  const power = prefix ? 'kmg'.indexOf(prefix[0].toLowerCase()) + 1 : unit ? 0 : 2;
  const rate = (Number(number) * (prefix.length > 1 ? 1024 : 1000) ** power) / (bits ? 8 : 1);
  if (rate > 0 && Number.isFinite(rate)) return rate;
  throw new Error(
    `the bandwidth must be a number above zero, in MB/s or with a unit (100, 20mbit, 1gbit), not "${text}"`,
  );
}

function casesFor({ threads }: Settings, bytesPerSecond: number): Case[] {
  const bits = affordableBits(FRAME_BYTES / 4, bytesPerSecond / 1000);
  const lossy = availableCodecs(true)
    .filter((codec) => availableCodecs(false).includes(codec))
    .map((codec): Case => ({
      content: 'photo',
      codec,
      flag: `--video=${codec}`,
      lossless: false,
      run: (frames, deadline) => tryVideo(frames, codec, bits, threads, deadline),
    }));
  const codecs = CODECS.filter(
    (codec) => codec === 'none' || compressionCapabilities().includes(codec.split('=')[0]),
  );
  const lossless = SAMPLE_KINDS.flatMap((content) =>
    codecs.map((codec): Case => ({
      content,
      codec,
      flag: `-c ${codec}`,
      lossless: true,
      run: (frames, deadline) => tryLossless(frames, OPTIONS.compress.parse(codec), threads, deadline),
    })),
  );
  return [...lossless, ...lossy];
}

/** Each kind of content counts alike, however long its frames take. */
function bestFlag(results: readonly Result[]): string {
  const costs = new Map<string, number>();
  for (const { flag, totalMs } of results) costs.set(flag, (costs.get(flag) ?? 0) + Math.log(totalMs));
  return [...costs].sort(([, a], [, b]) => a - b)[0][0];
}

function report(
  results: readonly Result[],
  bytesPerSecond: number,
  threads: number,
  flag: string,
  videoFlag: string | null,
): string {
  const rows = results.map(({ content, codec, ratio, encodeMs, transferMs, decodeMs, totalMs }) => [
    content,
    codec,
    ratio.toFixed(1),
    ...[encodeMs, transferMs, decodeMs, totalMs].map((ms) => ms.toFixed(2)),
  ]);
  return [
    `Milliseconds for a frame of ${SAMPLE_SIZE.width}x${SAMPLE_SIZE.height}, at ${bytesPerSecond / 1e6} MB/s, with ${threads} thread${threads > 1 ? 's' : ''}:`,
    '',
    table([['content', 'codec', 'ratio', 'encode', 'transfer', 'decode', 'total'], ...rows], 2),
    '',
    `Best for this link: ${flag}`,
    ...(videoFlag ? [`Moving pictures are quicker with ${videoFlag}, which is lossy while they move.`] : []),
    'Without -c, wlproxy measures the link and chooses as it runs.',
  ].join('\n');
}

export async function run({ given, words }: Invocation): Promise<number> {
  if (words.length === 0)
    throw new Error('bench needs a bandwidth, in MB/s or with a unit, as in: wlproxy bench 100');
  expectWords('bench', words, 1);
  const bytesPerSecond = parseBandwidth(words[0]);
  const settings = await loadSettings('bench', given);
  const json = lastOf(given, 'json');
  const end = nowMs() + BUDGET_MS;
  const cases = casesFor(settings, bytesPerSecond);
  const results: Result[] = [];
  let frames: PixelBuffer[] = [];
  for (const [index, { run: runCase, ...what }] of cases.entries()) {
    const fresh = what.content !== cases[index - 1]?.content;
    if (isatty(2)) writeAll(2, `\r\x1b[K${index + 1}/${cases.length} ${what.content}, ${what.codec}`);
    else if (fresh && !json) writeAll(2, `measuring ${what.content} frames (${index + 1}/${cases.length})\n`);
    if (fresh) frames = sampleFrames(what.content, FRAMES);
    const trial = await runCase(frames, nowMs() + (end - nowMs()) / (cases.length - index));
    const transferMs = (1000 * trial.bytes) / bytesPerSecond;
    results.push({
      ...what,
      ...trial,
      ratio: FRAME_BYTES / trial.bytes,
      transferMs,
      totalMs: trial.encodeMs + transferMs + trial.decodeMs,
    });
  }
  if (isatty(2)) writeAll(2, '\r\x1b[K');
  const { threads } = settings;
  const flag = bestFlag(results.filter(({ lossless }) => lossless));
  const [quickest] = results
    .filter(({ content }) => content === 'photo')
    .sort((a, b) => a.totalMs - b.totalMs);
  const videoFlag = quickest.lossless ? null : quickest.flag;
  print(
    json
      ? toJson({ bytesPerSecond, threads, ...SAMPLE_SIZE, results, flag, videoFlag }, 2)
      : report(results, bytesPerSecond, threads, flag, videoFlag),
  );
  return 0;
}

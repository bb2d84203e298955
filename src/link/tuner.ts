// Turns the user's choice of compression into a setting for each kind of content, within what both
// halves can do.
import type { CompressionChoice, Method, Setting } from './compression.ts';
import type { Link } from './link.ts';

/** Interface pixels repeat from frame to frame, photographic ones do not, and data may be anything. */
export type Content = 'interface' | 'photo' | 'data';

export interface Tuner {
  choose(content: Content): Setting;
}

const DEFAULT_LEVELS: Record<Content, number> = { interface: 3, photo: 1, data: 3 };

export function createTuner(
  choice: () => CompressionChoice,
  link: Pick<Link, 'capabilities' | 'gauge'>,
  _threads: number,
): Tuner {
  const { capabilities } = link;
  return {
    choose(content) {
      const { codec, level } = choice();
      const wishes: Method[] =
        codec === 'none'
          ? []
          : codec === 'lz4'
            ? ['lz4']
            : content === 'interface'
              ? ['zstd-history', 'zstd', 'lz4']
              : ['zstd', 'lz4'];
      return {
        method: wishes.find((method) => capabilities.has(method)) ?? 'none',
        level: level ?? DEFAULT_LEVELS[content],
      };
    },
  };
}

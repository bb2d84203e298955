// A small seeded generator (xorshift32), so that a failing property test can be run again.

export function seeded(seed: number) {
  let state = Math.imul(seed + 1, 0x9e3779b1) || 1;
  const next = () => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return state >>> 0;
  };
  const int = (below) => Math.floor((next() / 2 ** 32) * below);
  return {
    int,
    between: (low, high) => low + int(high - low + 1),
    chance: (probability) => next() / 2 ** 32 < probability,
    pick: (items) => items[int(items.length)],
    bytes(length) {
      const words = new Uint32Array(Math.ceil(length / 4));
      for (let i = 0; i < words.length; i++) words[i] = next();
      return Buffer.from(words.buffer, 0, length);
    },
  };
}

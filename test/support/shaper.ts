// A link between two Unix sockets with a delay and a rate, which can also be stalled and cut.
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { folder } from './processes.ts';

/** What a router and the sender's TCP would hold in front of the narrowest part. */
const QUEUE_BYTES = 256 * 1024;
const PIECE_MS = 1;

/** `target` is a socket's path, or a port of this host. */
export async function startShaper(t, target, { roundTripMs = 0, megabits = Infinity } = {}) {
  const address =
    typeof target === 'number' ? { host: '127.0.0.1', port: target, noDelay: true } : { path: target };
  const pairs = new Set();
  const shaper = {
    path: join(folder(t), 'shaped'),
    megabits,
    /** Toward the target, and back. */
    bytes: [0, 0],
    /** May shorten each chunk, and is called with its direction. */
    filter: undefined,
    /** The present connections pass nothing more, and neither end is told. */
    stall: () => pairs.forEach((pair) => (pair.stalled = true)),
    cut: () => pairs.forEach(({ sockets }) => sockets.forEach((socket) => socket.end())),
  };

  function carry(pair, direction) {
    const [from, to] = direction === 0 ? pair.sockets : pair.sockets.toReversed();
    const queue = [];
    let [freeAt, timer] = [0, undefined];
    const bytesPerMs = () => shaper.megabits * 125;
    const deliver = () => {
      clearTimeout(timer);
      const now = performance.now();
      while (queue.length > 0 && queue[0].at <= now + 0.3) {
        const { bytes } = queue.shift();
        if (bytes) to.write(bytes);
        else to.end();
      }
      const backedUp = (freeAt - now) * bytesPerMs() > QUEUE_BYTES || to.writableNeedDrain;
      if (backedUp) from.pause();
      else from.resume();
      if (queue.length > 0) timer = setTimeout(deliver, backedUp ? 1 : queue[0].at - now);
    };
    from.on('data', (chunk) => {
      if (pair.stalled || to.writableEnded) return;
      const bytes = shaper.filter?.(chunk, direction) ?? chunk;
      shaper.bytes[direction] += bytes.length;
      const piece = Math.max(Math.min(Math.floor(bytesPerMs() * PIECE_MS), bytes.length), 1500);
      for (let at = 0; at < bytes.length; at += piece) {
        const part = bytes.subarray(at, at + piece);
        freeAt = Math.max(freeAt, performance.now()) + part.length / bytesPerMs();
        queue.push({ at: freeAt + roundTripMs / 2, bytes: part });
      }
      deliver();
    });
    const end = () => {
      if (pair.stalled) return from.destroy();
      queue.push({ at: performance.now() + roundTripMs / 2 });
      deliver();
    };
    from.on('end', end).on('error', end);
    from.on('close', () => pair.sockets.every((socket) => socket.destroyed) && pairs.delete(pair));
    to.on('drain', deliver);
  }

  const server = createServer({ allowHalfOpen: true }, (socket) => {
    const pair = { sockets: [socket, connect({ ...address, allowHalfOpen: true })], stalled: false };
    pairs.add(pair);
    carry(pair, 0);
    carry(pair, 1);
  });
  await new Promise((resolve) => server.listen(shaper.path, resolve));
  t.teardown(() => {
    server.close();
    for (const { sockets } of pairs) sockets.forEach((socket) => socket.destroy());
  });
  return shaper;
}

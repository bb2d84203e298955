// Two real links on a simulated clock and path. Times are in milliseconds.
import { Link } from '../../../src/link/link.ts';
import { seeded } from '../../support/random.ts';

const PACKET = 1448;
const TERMS = { capabilities: new Set(), token: Buffer.alloc(0), patienceSeconds: 0, heartbeats: false };
/** The display half's clock is this far ahead. */
const CLOCK_OFFSET_MS = 5e6;

class Events {
  now = 0;
  /** The latest first. */
  queue = [];

  at(at, run) {
    const { queue } = this;
    const event = { at: Math.max(at, this.now), run };
    let [low, high] = [0, queue.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (queue[middle].at > event.at) low = middle + 1;
      else high = middle;
    }
    queue.splice(low, 0, event);
    return event;
  }

  runUntil(end) {
    while (this.queue.at(-1)?.at <= end) {
      const { at, run } = this.queue.pop();
      this.now = at;
      run?.();
    }
  }
}

/** Runs `run` with these in place of the timers and the clock. */
function withTimers({ hrtime, ...timers }, run) {
  const real = { setTimeout, clearTimeout, setImmediate, setInterval, clearInterval };
  const realProcess = { hrtime: process.hrtime, nextTick: process.nextTick };
  const clear = (event) => event && (event.run = undefined);
  Object.assign(globalThis, { clearTimeout: clear, ...timers });
  Object.assign(process, { hrtime, nextTick: setImmediate });
  try {
    return run();
  } finally {
    Object.assign(globalThis, real);
    Object.assign(process, realProcess);
  }
}

/** Calls `setUp` with a plain simulated clock, runs that for `seconds`, and returns what `setUp` did. */
export function onClock(seconds, setUp) {
  const events = new Events();
  const after = (run, ms) => {
    const event = events.at(events.now + ms, run);
    return Object.assign(event, { unref: () => event });
  };
  const timers = {
    setTimeout: (run, ms) => after(run, Math.max(ms, 1)),
    setImmediate: (run) => after(run, 0),
    setInterval(run, ms) {
      const interval = { run };
      const tick = () => interval.run && (after(tick, ms), run());
      after(tick, ms);
      return interval;
    },
    clearInterval: (interval) => interval && (interval.run = undefined),
    hrtime: () => [1, events.now * 1e6],
  };
  return withTimers(timers, () => {
    const result = setUp(events);
    events.runUntil(1000 * seconds);
    return result;
  });
}

/**
 * Calls `setUp` with the simulation, runs that for `seconds`, and returns what `setUp` did. `megabits`, `roundTripMs`
 * and `foreignMs` may be functions of the time.
 *
 * - `jitterMs`: each packet is later by up to this much, and they stay in order. `backJitterMs` is for the way back.
 * - `loss`: this share of the packets takes a round trip longer, and holds up those behind it, as in TCP.
 * - `stallEveryMs`: about this often, each half stops for 5 to 20 ms.
 * - `foreignMs`: a delay on the way out that nothing of ours changes.
 * - `upload(now)`: how many bytes somebody else's TCP keeps in flight through the same queue.
 * - `crossMegabits`: somebody else's steady stream through that queue.
 */
export function simulate(path, seconds, setUp) {
  const {
    seed = 1,
    jitterMs = 0,
    backJitterMs = jitterMs,
    loss = 0,
    stallEveryMs,
    upload,
    crossMegabits,
  } = path;
  const random = seeded(seed);
  const fraction = () => random.int(1e6) / 1e6;
  const events = new Events();
  const valueOf = (setting) => (setting?.call ? setting(events.now) : (setting ?? 0));
  const bytesPerMs = () => 125 * valueOf(path.megabits);
  const stalls = [0, 1].map(() => ({ from: stallEveryMs ? 0 : Infinity, until: 0 }));
  let side = 0;

  /** Runs in one of the halves, as soon as that is not stalled. */
  const inHalf = (half, at, run) => {
    const event = events.at(at, () => {
      const stall = stalls[half];
      while (stallEveryMs && stall.until < events.now) {
        stall.from = stall.until + 2 * stallEveryMs * fraction();
        stall.until = stall.from + 5 + 15 * fraction();
      }
      const enter = () => ((side = half), event.run && run());
      if (events.now >= stall.from) events.at(stall.until, enter);
      else enter();
    });
    return Object.assign(event, { unref: () => event });
  };

  // The narrowest part of each direction is a queue of packets.
  const queues = [0, 1].map(() => ({ packets: [], bytes: 0, ownBytes: 0, arrivedAt: 0 }));
  const enqueue = (queue, packet) => {
    const next = () =>
      events.at(events.now + queue.packets[0].size / bytesPerMs(), () => {
        const { size, isOwn, leave } = queue.packets.shift();
        queue.bytes -= size;
        if (isOwn) queue.ownBytes -= size;
        if (queue.packets.length > 0) next();
        leave();
      });
    queue.bytes += packet.size;
    if (packet.isOwn) queue.ownBytes += packet.size;
    if (queue.packets.push(packet) === 1) next();
  };

  const links = [new Link('app', TERMS), new Link('display', TERMS)];
  const listeners = [];
  const inboxes = [[], []];
  const carry = (from, bytes) => {
    const [queue, to] = [queues[from], 1 - from];
    const leave = () => {
      const roundTripMs = valueOf(path.roundTripMs);
      const extraMs =
        from === 0 ? valueOf(path.foreignMs) + jitterMs * fraction() : backJitterMs * fraction();
      const lostMs = loss > 0 && fraction() < loss ? roundTripMs : 0;
      queue.arrivedAt = Math.max(queue.arrivedAt, events.now + roundTripMs / 2 + extraMs + lostMs);
      events.at(queue.arrivedAt, () => {
        if (inboxes[to].push(bytes) === 1)
          inHalf(to, events.now, () => listeners[to].data(Buffer.concat(inboxes[to].splice(0))));
      });
    };
    enqueue(queue, { size: bytes.length, isOwn: true, leave });
  };

  const simulation = {
    app: links[0],
    timers: 0,
    uploaded: 0,
    get now() {
      return events.now;
    },
    /** How long the narrowest part needs for all that waits there, and for what is ours. */
    get queueMs() {
      return queues[0].bytes / bytesPerMs();
    },
    get ownQueueMs() {
      return queues[0].ownBytes / bytesPerMs();
    },
    random,
    at: (at, run) => inHalf(0, at, run),
    every(from, ms, run) {
      simulation.at(from, () => (run(), simulation.every(from + ms, ms, run)));
    },
    /** A channel on which `write` notes when each write was made, and its `lagMs` once it has arrived. */
    open() {
      const channel = links[0].open(1);
      const stream = { channel, writes: [], received: 0, onArrival: undefined };
      let [written, arrived] = [0, 0];
      stream.write = (size) => {
        stream.writes.push({ at: events.now, size, end: (written += size) });
        channel.write(Buffer.allocUnsafe(size));
      };
      receivers.set(channel.id, (count) => {
        for (stream.received += count; stream.writes[arrived]?.end <= stream.received; arrived++) {
          stream.writes[arrived].lagMs = events.now - stream.writes[arrived].at;
          stream.onArrival?.(arrived + 1);
        }
      });
      return stream;
    },
  };
  const receivers = new Map();
  links[1].onChannel = (channel) => {
    const data = ({ length }) => (channel.consumed(length), receivers.get(channel.id)(length));
    channel.listener = { data, end() {} };
  };

  let uploading = 0;
  const keepUploading = () => {
    const acknowledged = () => ((uploading -= PACKET), (simulation.uploaded += PACKET), keepUploading());
    const leave = () => events.at(events.now + valueOf(path.roundTripMs), acknowledged);
    for (; uploading < upload(events.now); uploading += PACKET) enqueue(queues[0], { size: PACKET, leave });
  };
  if (upload) simulation.every(0, 50, keepUploading);
  if (crossMegabits)
    simulation.every(0, PACKET / 125 / crossMegabits, () => enqueue(queues[0], { size: PACKET, leave() {} }));

  const timers = {
    setTimeout(run, ms) {
      // The lazy acknowledgement is no wait.
      if (side === 0 && ms !== 200) simulation.timers++;
      return inHalf(side, events.now + Math.max(Math.trunc(ms), 1) + fraction() - 0.3, run);
    },
    setImmediate: (run) => inHalf(side, events.now, run),
    hrtime: () => [1, (events.now + side * CLOCK_OFFSET_MS) * 1e6],
  };
  return withTimers(timers, () => {
    links.forEach((link, from) => {
      const write = (buffers) => {
        const bytes = Buffer.concat(buffers);
        // Fast paths get larger packets, which saves time.
        const size = Math.max(PACKET, Math.floor(bytesPerMs() / 4));
        for (let at = 0; at < bytes.length; at += size) carry(from, bytes.subarray(at, at + size));
      };
      side = from;
      link.attach({ listen: (each) => (listeners[from] = each), write, close() {} }, 0, Buffer.alloc(0));
    });
    side = 0;
    const result = setUp(simulation);
    events.runUntil(1000 * seconds);
    return result;
  });
}

/** Keeps a channel full from that time on. A lazy writer has one piece of 3 ms ready at a time. */
export function fill(simulation, from, { lazy = false } = {}) {
  const stream = simulation.open();
  const progress = () => {
    const piece = Math.ceil(simulation.app.gauge.bytesPerMs * 3);
    if (lazy && stream.channel.queued < piece) stream.write(piece);
    if (!lazy && stream.channel.queued < 500_000) stream.write(500_000);
  };
  simulation.at(from, () => {
    stream.channel.listener = { data() {}, end() {}, progress };
    progress();
  });
  return stream;
}

/** Writes `size()` bytes at even intervals. */
export function repeat(simulation, from, everyMs, size) {
  const stream = simulation.open();
  simulation.every(from, everyMs, () => stream.write(size()));
  return stream;
}

export function percentile(values, share) {
  return values.toSorted((a, b) => a - b)[Math.min(Math.floor(share * values.length), values.length - 1)];
}

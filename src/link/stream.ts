// A channel as a Node stream, for bytes that need no more than to arrive.
import { Duplex } from 'node:stream';
import type { Channel } from './channel.ts';

const MOST_QUEUED = 256 * 1024;

/** Ending the stream closes the channel. Once the other side has closed it, writing fails with EPIPE. */
export function channelStream(channel: Channel): Duplex {
  let owed = 0;
  let onRoom: (() => void) | undefined;
  const checkRoom = (): void => {
    if (channel.queued > MOST_QUEUED) return;
    const waiting = onRoom;
    onRoom = undefined;
    waiting?.();
  };
  const stream = new Duplex({
    read() {
      channel.consumed(owed);
      owed = 0;
    },
    write(bytes: Buffer, _encoding, done) {
      if (!channel.isOpen) return done(Object.assign(new Error('the reader has gone'), { code: 'EPIPE' }));
      channel.write(Buffer.from(bytes));
      onRoom = done;
      checkRoom();
    },
    final(done) {
      channel.close();
      done();
    },
    destroy(error, done) {
      channel.close();
      done(error);
    },
  });
  channel.listener = {
    data(bytes) {
      owed += bytes.length;
      stream.push(Buffer.from(bytes));
    },
    progress: checkRoom,
    end() {
      stream.push(null);
      checkRoom();
    },
  };
  return stream;
}

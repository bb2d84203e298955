// The first bytes on a transport: the app half says hello and the display half answers. Each says
// what it can do and the link uses what both can, so flags and builds need not match.
import { closeSync, openSync, readSync } from 'node:fs';
import { ByteReader, numbers } from './bytes.ts';
import { compressionCapabilities } from './compression.ts';
import { Link } from './link.ts';
import type { Transport } from './transport.ts';

const MAGIC = Buffer.from('wlproxy\n');
/** The oldest and newest link format that this build speaks. */
const OLDEST_VERSION = 1;
const NEWEST_VERSION = 1;
const TOKEN_SIZE = 16;
const LONGEST_HELLO = 4096;
const HANDSHAKE_MS = 10_000;

export interface Hello {
  oldest: number;
  newest: number;
  /** Names the session. The display half makes it up; the app half's is empty unless it is resuming. */
  token: Buffer;
  /** How many numbered frames the sender has received in that session. */
  received: number;
  capabilities: string[];
}

/** The other end hung up without a word, as a check for a live socket does. */
export class PeerVanished extends Error {}

export function encodeHello({ oldest, newest, token, received, capabilities }: Hello): Buffer {
  const names = Buffer.from(capabilities.join(' '));
  const body = Buffer.concat([
    numbers(oldest, newest, token.length),
    token,
    numbers(received, names.length),
    names,
  ]);
  return Buffer.concat([MAGIC, numbers(body.length), body]);
}

/** Returns nothing while more bytes are needed. Fields that a later version adds are skipped. */
function decodeHello(bytes: Buffer): { hello: Hello; rest: Buffer } | undefined {
  const start = bytes.subarray(0, MAGIC.length);
  if (!start.equals(MAGIC.subarray(0, start.length))) {
    const sample = bytes
      .toString('latin1', 0, 24)
      .split(/[\r\n]/)[0]
      .replace(/[^ -~]/g, '.');
    throw new Error(`the peer is not wlproxy (it sent "${sample}")`);
  }
  const outer = new ByteReader(bytes, start.length);
  const length = outer.numberIfWhole();
  if (length !== undefined && length > LONGEST_HELLO)
    throw new Error(`the peer's greeting is over the limit of ${LONGEST_HELLO} bytes`);
  if (length === undefined || length > outer.remaining) return undefined;
  const reader = new ByteReader(outer.bytes(length));
  const hello = {
    oldest: reader.number(),
    newest: reader.number(),
    token: reader.bytes(),
    received: reader.number(),
    capabilities: reader.bytes().toString().split(' '),
  };
  return { hello, rest: outer.rest() };
}

/** `onHello` runs before the transport delivers anything more. */
function awaitHello(transport: Transport, onHello: (hello: Hello, rest: Buffer) => Link): Promise<Link> {
  return new Promise((resolve, reject) => {
    let bytes = Buffer.alloc(0);
    const fail = (error: Error): void => {
      clearTimeout(timer);
      transport.close();
      reject(error);
    };
    const timer = setTimeout(
      () =>
        fail(new Error(`the peer is not wlproxy, or is stuck (no greeting within ${HANDSHAKE_MS / 1000} s)`)),
      HANDSHAKE_MS,
    );
    transport.listen({
      data(more) {
        bytes = Buffer.concat([bytes, more]);
        try {
          const whole = decodeHello(bytes);
          if (!whole) return;
          clearTimeout(timer);
          resolve(onHello(whole.hello, whole.rest));
        } catch (error) {
          fail(error as Error);
        }
      },
      drain() {},
      end: () =>
        fail(
          bytes.length > 0
            ? new Error('the peer hung up in its greeting')
            : new PeerVanished('the peer hung up without a greeting'),
        ),
    });
  });
}

function ownHello(token: Buffer): Hello {
  return {
    oldest: OLDEST_VERSION,
    newest: NEWEST_VERSION,
    token,
    received: 0,
    capabilities: compressionCapabilities(),
  };
}

/** Returns the capabilities that both have. */
function agree(own: Hello, peer: Hello): Set<string> {
  if (peer.oldest > own.newest || peer.newest < own.oldest) {
    throw new Error(
      `the peer speaks link formats ${peer.oldest} to ${peer.newest} and this wlproxy ${own.oldest} to ${own.newest}: update the older one`,
    );
  }
  return new Set(own.capabilities.filter((name) => peer.capabilities.includes(name)));
}

// node:crypto would add several milliseconds to every start.
function randomToken(): Buffer {
  const token = Buffer.alloc(TOKEN_SIZE);
  const fd = openSync('/dev/urandom', 'r');
  try {
    if (readSync(fd, token) !== TOKEN_SIZE) throw new Error('/dev/urandom gave too few bytes');
  } finally {
    closeSync(fd);
  }
  return token;
}

/** The app half's side. */
export function dial(transport: Transport): Promise<Link> {
  const own = ownHello(Buffer.alloc(0));
  transport.write([encodeHello(own)]);
  return awaitHello(transport, (peer, rest) => new Link(transport, 'app', agree(own, peer), rest));
}

/** The display half's side. */
export function answer(transport: Transport): Promise<Link> {
  return awaitHello(transport, (peer, rest) => {
    const own = ownHello(randomToken());
    transport.write([encodeHello(own)]);
    return new Link(transport, 'display', agree(own, peer), rest);
  });
}

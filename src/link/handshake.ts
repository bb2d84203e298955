// The first bytes on a transport: the app half says hello and the display half answers. Each says
// what it can do and the link uses what both can, so flags and builds need not match.
import { randomBytes } from '../native/random.ts';
import { ByteReader, numbers } from './bytes.ts';
import { Link, type Terms } from './link.ts';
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
  capabilities: readonly string[];
  patienceSeconds: number;
  heartbeats: boolean;
}

/** What the app half asks for. */
export type Wishes = Partial<Pick<Terms, 'patienceSeconds' | 'heartbeats'>>;

/** The display half does not have the session that was to be resumed. */
export class SessionUnknown extends Error {}

/** The other end hung up before it had greeted us, as a check for a live socket does. */
export class PeerVanished extends Error {}

export function encodeHello(hello: Hello): Buffer {
  const { oldest, newest, token, received, capabilities } = hello;
  const names = Buffer.from(capabilities.join(' '));
  const body = Buffer.concat([
    numbers(oldest, newest, token.length),
    token,
    numbers(received, names.length),
    names,
    numbers(hello.patienceSeconds, Number(hello.heartbeats)),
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
    patienceSeconds: reader.number(),
    heartbeats: reader.number() !== 0,
  };
  return { hello, rest: outer.rest() };
}

/** `onHello` runs before the transport delivers anything more. If `patient`, time counts from the first byte. */
function awaitHello(
  transport: Transport,
  patient: boolean,
  onHello: (hello: Hello, rest: Buffer) => Link,
): Promise<Link> {
  return new Promise((resolve, reject) => {
    let bytes = Buffer.alloc(0);
    const fail = (error: Error): void => {
      clearTimeout(timer);
      transport.close();
      reject(error);
    };
    const startTimer = (): NodeJS.Timeout =>
      setTimeout(
        () =>
          fail(
            new Error(`the peer is not wlproxy, or is stuck (no greeting within ${HANDSHAKE_MS / 1000} s)`),
          ),
        HANDSHAKE_MS,
      );
    let timer = patient ? undefined : startTimer();
    transport.listen({
      data(more) {
        timer ??= startTimer();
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
        fail(new PeerVanished(`the peer hung up ${bytes.length > 0 ? 'in its' : 'without a'} greeting`)),
    });
  });
}

function ownHello(fields: Partial<Hello>): Hello {
  const blank = {
    token: Buffer.alloc(0),
    received: 0,
    capabilities: [],
    patienceSeconds: 0,
    heartbeats: false,
  };
  return { oldest: OLDEST_VERSION, newest: NEWEST_VERSION, ...blank, ...fields };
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

/** Takes the same time wherever the tokens differ. */
const sameToken = (a: Buffer, b: Buffer): boolean =>
  a.length === b.length && a.reduce((difference, byte, index) => difference | (byte ^ b[index]), 0) === 0;

/** The app half's side. */
export function dial(
  transport: Transport,
  capabilities: readonly string[],
  wishes: Wishes = {},
): Promise<Link> {
  const own = ownHello({ capabilities, ...wishes });
  transport.write([encodeHello(own)]);
  return awaitHello(transport, false, (peer, rest) => {
    const link = new Link('app', { ...own, token: Buffer.from(peer.token), capabilities: agree(own, peer) });
    link.attach(transport, 0, rest);
    return link;
  });
}

/** The app half's side, for a link that is to move to this transport. */
export function resume(link: Link, transport: Transport): Promise<Link> {
  // The count of frames received must not move while the other half acts on it.
  link.lose(new Error('the link is moving to another socket'));
  const { token } = link.terms;
  transport.write([encodeHello(ownHello({ token, received: link.received }))]);
  return awaitHello(transport, false, (peer, rest) => {
    if (!sameToken(token, peer.token))
      throw new SessionUnknown('the client there does not know this session');
    if (link.ways.stream || !link.canResumeFrom(peer.received))
      throw new Error('the session cannot resume from there');
    link.attach(transport, peer.received, rest);
    return link;
  });
}

/** The display half's side. The result is one of the `known` links if that was resumed. */
export function answer(
  transport: Transport,
  capabilities: readonly string[],
  known: () => Iterable<Link> = () => [],
  patient: boolean = false,
): Promise<Link> {
  return awaitHello(transport, patient, (peer, rest) => {
    const greet = (fields: Partial<Hello>): Hello => {
      const own = ownHello({ capabilities, ...fields });
      transport.write([encodeHello(own)]);
      return own;
    };
    if (peer.token.length === 0) {
      const own = greet({ token: randomBytes(TOKEN_SIZE) });
      const link = new Link('display', { ...peer, token: own.token, capabilities: agree(own, peer) });
      link.attach(transport, 0, rest);
      return link;
    }
    const link = [...known()].find(
      ({ terms }) => terms.patienceSeconds > 0 && sameToken(terms.token, peer.token),
    );
    if (!link?.canResumeFrom(peer.received)) {
      if (!link?.live) greet({});
      throw new Error('a peer tried to resume a session that is not here');
    }
    link.lose(new Error('the link is moving to another socket'));
    greet({ token: link.terms.token, received: link.received });
    link.attach(transport, peer.received, rest);
    return link;
  });
}

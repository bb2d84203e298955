// Which links may cross, in what form, and which ports on loopback they lead to. Both halves ask this.
import { readFileSync, readlinkSync } from 'node:fs';
import { unescape } from 'node:querystring';

export const SCHEMES = ['http', 'https', 'mailto'];
export const LONGEST_LINK = 32 * 1024;
export const FORWARD_MS = 5 * 60_000;
export const MOST_CONNECTIONS = 64;

const FIRST_UNPRIVILEGED = 1024;
/** Mail programs have fields of their own that attach files. */
const MAIL_FIELDS = ['to', 'cc', 'bcc', 'subject', 'body', 'in-reply-to'];
const REDIRECTS = /redir|callback|return|continue|next|reply|goto|dest|target|service|state|ur[il]$|^cb$/i;
/** A login page may lead to a second one, which names the port. */
const MOST_HOPS = 3;

export interface Endpoint {
  readonly address: string;
  readonly port: number;
}

export interface Link {
  /** Printable ASCII without spaces, which starts with its scheme. */
  readonly url: string;
  /** Where on its own host the browser may be sent. */
  readonly endpoints: readonly Endpoint[];
}

export const isLink = (text: string): boolean =>
  SCHEMES.includes(text.split(':', 1)[0].toLowerCase()) && text.includes(':');

const escaped = (text: string, unsafe: RegExp): string =>
  text.replace(unsafe, (found) => Buffer.from(found).toString('hex').toUpperCase().replace(/../g, '%$&'));

function mailLink({ pathname, search, host }: URL): string {
  if (host) throw new Error('a mailto link has no // before its address');
  const field = (value: string, hasLines = false): string =>
    escaped(unescape(value).replace(hasLines ? /[^\P{Cc}\r\n\t]/gu : /\p{Cc}/gu, ''), /[^\w.@,+~-]/gu);
  const fields = search
    .slice(1)
    .split('&')
    .flatMap((pair) => {
      const [, name = '', value] = /^([^=]*)=(.*)/.exec(pair) ?? [];
      const key = name.toLowerCase();
      // Some programs take a plus sign in a field for a space, so it stays as it was written.
      const parts = MAIL_FIELDS.includes(key) && value.split('+').map((part) => field(part, key === 'body'));
      return parts ? `${key}=${parts.map((part) => escaped(part, /\+/g)).join('+')}` : [];
    });
  return `mailto:${field(pathname)}${fields.length > 0 ? '?' : ''}${fields.join('&')}`;
}

/** The URL parser has brought every way to write an address into one form. */
function addressesOf(hostname: string): string[] {
  if (/(^|\.)localhost\.?$/.test(hostname)) return ['127.0.0.1', '::1'];
  if (['127.0.0.1', '0.0.0.0'].includes(hostname)) return ['127.0.0.1'];
  if (['[::1]', '[::]'].includes(hostname)) return ['::1'];
  if (/^127(\.\d+){3}$|^\[::ffff:(7f..:\w+|0:0)\]$/.test(hostname))
    throw new Error(`the link leads to ${hostname}, and only localhost, 127.0.0.1 and [::1] are forwarded`);
  return [];
}

function endpointsOf(url: URL, hops: number): Endpoint[] {
  if (!/^https?:$/.test(url.protocol)) return [];
  const port = Number(url.port || (url.protocol === 'https:' ? 443 : 80));
  const own = addressesOf(url.hostname).map((address) => ({ address, port }));
  if (own.length > 0 && port < FIRST_UNPRIVILEGED)
    throw new Error(
      `the link leads to port ${port} of ${url.hostname}, and only ports from 1024 are forwarded`,
    );
  if (hops === 0) return own;
  const further = [...url.searchParams, ...new URLSearchParams(url.hash.replace(/^#([^?=]*\?)?/, ''))]
    .filter(
      ([name, value]) =>
        REDIRECTS.test(name) && /^(https?:|\/)/i.test(value) && URL.canParse(value, url.origin),
    )
    .flatMap(([, value]) => endpointsOf(new URL(value, url.origin), hops - 1));
  return [...own, ...further];
}

export function parseLink(text: unknown): Link {
  if (typeof text !== 'string' || !isLink(text))
    throw new Error('only http, https and mailto links are opened');
  const limited = (link: string): string => {
    if (link.length > LONGEST_LINK) throw new Error(`a link is limited to ${LONGEST_LINK} characters`);
    return link;
  };
  if (!URL.canParse(limited(text))) throw new Error('the link is not a valid URL');
  const parsed = new URL(text);
  if (parsed.protocol === 'mailto:') return { url: limited(mailLink(parsed)), endpoints: [] };
  if (/[^\w.:[\]-]/.test(parsed.hostname)) throw new Error("the link's host has no valid name");
  const endpoints = new Map(endpointsOf(parsed, MOST_HOPS).map((end) => [`${end.port} ${end.address}`, end]));
  return { url: limited(escaped(parsed.href, /[^!-~]|["<>\\^`{|}]/gu)), endpoints: [...endpoints.values()] };
}

/** The same for two processes that have the same loopback. */
export function networkId(): string | undefined {
  try {
    return readFileSync('/proc/sys/kernel/random/boot_id', 'utf8').trim() + readlinkSync('/proc/self/ns/net');
  } catch {
    return undefined;
  }
}

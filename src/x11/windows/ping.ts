// _NET_WM_PING, which an app answers after the events that came before it. xterm, Tk and Java do not know it.
import type { XWindow } from './window.ts';
import type { XConnection } from '../x/connection.ts';

export const knowsPing = ({ atoms }: XConnection, window: XWindow): boolean =>
  window.mapping?.hints?.protocols.includes(atoms._NET_WM_PING) ?? false;

/** Resolves with whether the window's app has answered within `ms`. */
export async function ping(x: XConnection, window: XWindow, ms: number): Promise<boolean> {
  const { _NET_WM_PING, WM_PROTOCOLS } = x.atoms;
  const time = await x.time();
  x.send(window.id, WM_PROTOCOLS, [_NET_WM_PING, time, window.id]);
  return Boolean(
    await x.next('ClientMessage', ({ data }) => data[0] === _NET_WM_PING && data[1] === time, ms),
  );
}

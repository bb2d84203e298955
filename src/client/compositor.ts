// The way to the user's compositor.
import { closeSync } from 'node:fs';
import { isAbsolute, join } from 'node:path';
import { sys } from '../native/sys.ts';
import { reasonOf } from '../os/sockets.ts';
import type { Route } from '../os/stand-in.ts';

export function compositorPath(): string {
  const name = process.env.WAYLAND_DISPLAY || 'wayland-0';
  if (isAbsolute(name)) return name;
  if (process.env.XDG_RUNTIME_DIR) return join(process.env.XDG_RUNTIME_DIR, name);
  throw new Error('no Wayland compositor: XDG_RUNTIME_DIR is not set; run wlproxy inside a Wayland session');
}

export function connectCompositor(connect: (path: string) => number = sys().connectUnix): number {
  const path = compositorPath();
  try {
    return connect(path);
  } catch (error) {
    throw new Error(
      `no Wayland compositor at ${path}: ${reasonOf(error)}; run wlproxy inside a Wayland session, or set WAYLAND_DISPLAY`,
    );
  }
}

/** Returns a way to connect, or throws now if there is no compositor. */
export function findCompositor(): Route {
  let inherited = process.env.WAYLAND_SOCKET ? Number(process.env.WAYLAND_SOCKET) : undefined;
  if (inherited === undefined) {
    closeSync(connectCompositor());
    return connectCompositor;
  }
  try {
    sys().setCloseOnExec(inherited);
    sys().peerUser(inherited);
  } catch {
    throw new Error(`WAYLAND_SOCKET is "${process.env.WAYLAND_SOCKET}", which is no open socket; unset it`);
  }
  delete process.env.WAYLAND_SOCKET;
  return (connect) => {
    const fd = inherited ?? connectCompositor(connect);
    inherited = undefined;
    return fd;
  };
}

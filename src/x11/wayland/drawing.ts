// Surfaces of the window manager's own, with pixels that it has drawn.
import { writeSync } from 'node:fs';
import type { Rectangle } from 'x11';
import { sys } from '../../native/sys.ts';
import type { OwnClient } from '../../peer/own-client.ts';
import type { WlObject } from '../../wayland/objects.ts';

const ARGB = 0;
const GTK_RELEASE_SINCE = 4;

export interface Image {
  readonly width: number;
  readonly height: number;
  /** ARGB, with the colours multiplied by the alpha. */
  readonly pixels: Uint32Array;
}

export const CLEAR_PIXEL: Image = { width: 1, height: 1, pixels: new Uint32Array(1) };

export const makeSurface = (client: OwnClient): WlObject =>
  client.make(client.bind('wl_compositor', 4) as WlObject, 'create_surface');

/** `margin` is a number of clear rows below the image. */
export function makeBuffer(
  client: OwnClient,
  { width, height, pixels }: Image,
  margin: number = 0,
): WlObject {
  const bytes = 4 * width * (height + margin);
  const fd = sys().memfd(bytes);
  writeSync(fd, pixels);
  const pool = client.make(client.bind('wl_shm') as WlObject, 'create_pool', fd, bytes);
  const buffer = client.make(pool, 'create_buffer', 0, width, height + margin, 4 * width, ARGB);
  client.request(pool, 'destroy');
  return client.listen(buffer, {});
}

/** GNOME's additions to a toplevel. Nothing on other desktops, or where they could not be released again. */
export function makeGtkSurface(client: OwnClient, surface: WlObject): WlObject | undefined {
  const shell = client.bind('gtk_shell1', GTK_RELEASE_SINCE);
  if (shell?.version !== GTK_RELEASE_SINCE) return undefined;
  return client.listen(client.make(client.listen(shell, {}), 'get_gtk_surface', surface), {});
}

/** Attaches and commits. Without an image, the surface is unmapped. */
export function showImage(
  client: OwnClient,
  surface: WlObject,
  image: Image | undefined,
  scale: number = 1,
): void {
  if (!image) {
    client.request(surface, 'attach', null, 0, 0);
    return client.request(surface, 'commit');
  }
  const { width, height } = image;
  if (surface.version >= 3) client.request(surface, 'set_buffer_scale', scale);
  const buffer = makeBuffer(client, image);
  client.request(surface, 'attach', buffer, 0, 0);
  client.request(surface, 'damage', 0, 0, width, height);
  client.request(surface, 'commit');
  // The app half has read it by then.
  client.request(buffer, 'destroy');
}

/** Without `rects`, all of the surface takes input. */
export function setInputRegion(client: OwnClient, surface: WlObject, rects: Rectangle[] | undefined): void {
  if (!rects) return client.request(surface, 'set_input_region', null);
  const region = client.make(client.bind('wl_compositor', 4) as WlObject, 'create_region');
  for (const { x, y, width, height } of rects) client.request(region, 'add', x, y, width, height);
  client.request(surface, 'set_input_region', region);
  client.request(region, 'destroy');
}

/** Clicks then go to what is below. */
export const ignorePointer = (client: OwnClient, surface: WlObject): void =>
  setInputRegion(client, surface, []);

/** Version 3 can move a popup. Later ones add nothing that an X window can be told. */
export const shellOf = (client: OwnClient): WlObject | undefined => client.bind('xdg_wm_base', 3);

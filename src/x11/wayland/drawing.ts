// Surfaces of the window manager's own, with pixels that it has drawn.
import { writeSync } from 'node:fs';
import { sys } from '../../native/sys.ts';
import type { OwnClient } from '../../peer/own-client.ts';
import type { WlObject } from '../../wayland/objects.ts';

const ARGB = 0;

export interface Image {
  readonly width: number;
  readonly height: number;
  /** ARGB, with the colours multiplied by the alpha. */
  readonly pixels: Uint32Array;
}

export const CLEAR_PIXEL: Image = { width: 1, height: 1, pixels: new Uint32Array(1) };

export const makeSurface = (client: OwnClient): WlObject =>
  client.make(client.bind('wl_compositor', 4) as WlObject, 'create_surface');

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
  const { width, height, pixels } = image;
  if (surface.version >= 3) client.request(surface, 'set_buffer_scale', scale);
  const fd = sys().memfd(pixels.byteLength);
  writeSync(fd, pixels);
  const pool = client.make(client.bind('wl_shm') as WlObject, 'create_pool', fd, pixels.byteLength);
  const buffer = client.make(pool, 'create_buffer', 0, width, height, 4 * width, ARGB);
  client.request(pool, 'destroy');
  client.request(surface, 'attach', buffer, 0, 0);
  client.request(surface, 'damage', 0, 0, width, height);
  client.request(surface, 'commit');
  // The app half has read it by then.
  client.request(buffer, 'destroy');
}

/** Clicks then go to what is below. */
export function ignorePointer(client: OwnClient, surface: WlObject): void {
  const nothing = client.make(client.bind('wl_compositor', 4) as WlObject, 'create_region');
  client.request(surface, 'set_input_region', nothing);
  client.request(nothing, 'destroy');
}

/** Version 3 can move a popup. Later ones add nothing that an X window can be told. */
export const shellOf = (client: OwnClient): WlObject | undefined => client.bind('xdg_wm_base', 3);

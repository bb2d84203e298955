// Passes the icons of X windows on, where the desktop takes them.
import { delay } from '../../os/processes.ts';
import type { WlObject } from '../../wayland/objects.ts';
import { makeBuffer } from '../wayland/drawing.ts';
import { wordsOf } from '../x/connection.ts';
import { MOST_ICON_BYTES, parseIcons } from '../x/icons.ts';
import type { Desk } from './desk.ts';
import type { Role } from './window.ts';

/** An icon that is animated crosses the link only this often. */
const REREAD_MS = 500;

export class WindowIcon {
  /** The icon, and then its buffers, which must outlast it. */
  private objects: WlObject[] = [];
  private isStale = false;
  private isReading = false;
  private readonly stop: (() => void) | undefined;

  constructor(
    private readonly desk: Desk,
    private readonly toplevel: Role,
    private readonly object: WlObject,
  ) {
    const { client, x } = desk;
    const manager = client.bind('xdg_toplevel_icon_manager_v1');
    if (!manager) return;
    client.listen(manager, {});
    this.stop = x.on(
      'PropertyNotify',
      ({ wid, atom }) => wid === toplevel.window.id && atom === x.atoms._NET_WM_ICON && this.reread(manager),
    );
    this.reread(manager).catch(x.onFault);
  }

  destroy(): void {
    this.stop?.();
    this.replace([]);
  }

  private replace(objects: WlObject[]): void {
    for (const object of this.objects) this.desk.client.request(object, 'destroy');
    this.objects = objects;
  }

  private async reread(manager: WlObject): Promise<void> {
    const { client, x } = this.desk;
    const { window, surface } = this.toplevel;
    this.isStale = true;
    if (this.isReading) return;
    for (this.isReading = true; this.isStale; await delay(REREAD_MS)) {
      this.isStale = false;
      const images = parseIcons(wordsOf(await x.get(window.id, x.atoms._NET_WM_ICON, MOST_ICON_BYTES)));
      if (this.object.destroyed) return;
      if (images.length + this.objects.length === 0) continue;
      const icon = images.length > 0 ? client.make(manager, 'create_icon') : null;
      const buffers = images.map((image) => makeBuffer(client, image));
      for (const buffer of buffers) client.request(icon as WlObject, 'add_buffer', buffer, 1);
      client.request(manager, 'set_icon', this.object, icon);
      this.replace(icon ? [icon, ...buffers] : []);
      // It takes effect with a commit.
      if (surface.shown) this.desk.redraw(window);
    }
    this.isReading = false;
  }
}

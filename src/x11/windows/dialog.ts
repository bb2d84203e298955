// Tells the compositor that a toplevel is a dialog, and whether it is modal.
import type { OwnClient } from '../../peer/own-client.ts';
import type { WlObject } from '../../wayland/objects.ts';
import { makeGtkSurface } from '../wayland/drawing.ts';

const PLACING_MS = 1000;

export class Dialog {
  private object: WlObject | undefined;
  private isModal = false;
  private isPlaced = false;
  private isWanted = false;

  constructor(
    private readonly client: OwnClient,
    private readonly toplevel: WlObject,
    private readonly surface: WlObject,
  ) {}

  /** mutter centres only a modal window on its parent, so there each that has a parent is modal until it has its place. */
  describe(hasParent: boolean, isModal: boolean): void {
    this.isWanted = hasParent && isModal;
    this.setModal(hasParent && (isModal || (!this.isPlaced && !!this.client.bind('gtk_shell1', 4))));
  }

  /** mutter places a window a moment after its first picture, and then gives it the focus, if at all. */
  onFirstPicture(): void {
    if (!this.isModal) return this.onPlaced();
    this.client.sync(() => void setTimeout(() => this.onPlaced(), PLACING_MS).unref());
  }

  onPlaced(): void {
    this.isPlaced = true;
    if (!this.toplevel.destroyed) this.setModal(this.isWanted);
  }

  destroy(): void {
    const { object } = this;
    if (object) this.client.request(object, object.type.name === 'gtk_surface1' ? 'release' : 'destroy');
  }

  private setModal(isModal: boolean): void {
    const { client } = this;
    if (isModal === this.isModal) return;
    this.isModal = isModal;
    const dialogs = client.bind('xdg_wm_dialog_v1');
    this.object ??= dialogs
      ? client.make(dialogs, 'get_xdg_dialog', this.toplevel)
      : makeGtkSurface(client, this.surface);
    if (this.object) client.request(this.object, isModal ? 'set_modal' : 'unset_modal');
  }
}

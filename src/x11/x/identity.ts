// Makes the connection a window manager and a compositing manager, in the eyes of Xwayland and its clients.
import { SUPPORTED } from './atoms.ts';
import { CURRENT_TIME, EventMask, type XConnection } from './connection.ts';

const MANUAL = 1;
/** In X's cursor font, where each glyph is followed by its mask. */
const LEFT_POINTER = 68;
const [INSERT, SERVER_INTERPRETED] = [0, 5];
/** In a user namespace, every user from outside it seems to be this one. */
const OVERFLOW_UID = 65534;

/** As on a desktop, the user's own programs need no cookie. Some cannot find it, and some have lost XAUTHORITY. */
function admitOwnUser({ client }: XConnection): void {
  const uid = process.geteuid?.() ?? OVERFLOW_UID;
  if (uid !== OVERFLOW_UID) client.ChangeHosts(INSERT, SERVER_INTERPRETED, Buffer.from(`localuser\0#${uid}`));
}

export function claim(x: XConnection, selection: number): void {
  x.client.SetSelectionOwner(x.own, selection, CURRENT_TIME);
  x.send(x.root, x.atoms.MANAGER, [CURRENT_TIME, selection, x.own], x.root, EventMask.structure);
}

/** Xwayland lets its clients in once this is done, so it comes last. */
export function takeCharge(x: XConnection): void {
  const { client, root, own, atoms } = x;
  const [font, cursor] = [client.AllocID(), client.AllocID()];
  client.OpenFont(font, 'cursor');
  client.CreateGlyphCursor(
    cursor,
    font,
    font,
    LEFT_POINTER,
    LEFT_POINTER + 1,
    { R: 0, G: 0, B: 0 },
    { R: 0xffff, G: 0xffff, B: 0xffff },
  );
  client.ChangeWindowAttributes(root, { eventMask: EventMask.substructure | EventMask.redirect });
  client.ChangeWindowAttributes(root, { cursor });
  x.extensions.composite.RedirectSubwindows(root, MANUAL);
  for (const window of [root, own]) x.set(window, atoms._NET_SUPPORTING_WM_CHECK, atoms.WINDOW, [own]);
  x.set(own, atoms._NET_WM_NAME, atoms.UTF8_STRING, Buffer.from('wlproxy'));
  x.set(
    root,
    atoms._NET_SUPPORTED,
    atoms.ATOM,
    SUPPORTED.map((name) => atoms[name]),
  );
  admitOwnUser(x);
  x.set(root, atoms._NET_NUMBER_OF_DESKTOPS, atoms.CARDINAL, [1]);
  x.set(root, atoms._NET_CURRENT_DESKTOP, atoms.CARDINAL, [0]);
  claim(x, atoms._NET_WM_CM_S0);
  claim(x, atoms.WM_S0);
}

// Lets a session's apps join the desktop, as far as the display half offers that.
import { agreedItems } from '../desktop/items.ts';
import type { Link } from '../link/link.ts';
import type { Log } from '../os/log.ts';

/** `asked` is whether this half's own user has given --desktop. */
export function wantsDesktop(link: Link, asked: boolean, log: Log): boolean {
  const agreed = agreedItems(link.capabilities).length > 0;
  if (asked && !agreed)
    log.warn(
      'no --desktop: the client does not offer it; give the client --desktop too, and update it if it lacks that',
    );
  return agreed;
}

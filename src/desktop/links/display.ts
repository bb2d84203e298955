// Opens the other half's links in this desktop's browser or mail program.
import { rateLimit } from '../checks.ts';
import type { DisplayContext, DisplaySide } from '../sides.ts';
import { networkId, parseLink } from './link.ts';
import { GIO_OPEN, openWith, XDG_OPEN } from './opening.ts';
import { Forwards } from './ports.ts';

export function open({ untrusted }: DisplayContext): DisplaySide {
  // A new link to the other host does not start the count afresh.
  const count = rateLimit('links', 10, 20);
  return (visit) => {
    const forwards = new Forwards(visit);
    visit.wire.on('open', async (fields) => {
      count();
      const show = (url: string): Promise<void> =>
        openWith([XDG_OPEN, GIO_OPEN], url, process.env, fields.token).catch((error: Error) => {
          throw new Error(`on the desktop's host, ${error.message}`);
        });
      try {
        const { url, endpoints } = parseLink(fields.url);
        if (endpoints.length > 0 && untrusted)
          throw new Error('the link leads to localhost, which --untrusted does not allow');
        const sharesLoopback = typeof fields.network === 'string' && fields.network === networkId();
        if (endpoints.length === 0 || sharesLoopback) await show(url);
        else await forwards.open(endpoints, () => show(url));
      } catch (error) {
        // Most apps do not show why a click has done nothing.
        visit.half.settings.log.warn(`a link from ${visit.host} was not opened: ${(error as Error).message}`);
        throw error;
      }
    });
  };
}

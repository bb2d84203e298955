// `--desktop=files` on one link. Both halves do the same: each offers files of its host, and shows those of the other.
// The relay decides which lists of files cross, and carries their descriptions.
import type { FileCarrier } from '../../relay/core/file-carrier.ts';
import { list, whole } from '../checks.ts';
import type { Visit } from '../sides.ts';
import type { Fields } from '../wire.ts';
import { bytesOf, LIMITS, type Node } from './entries.ts';
import { Fetcher } from './fetcher.ts';
import type { Place } from './place.ts';
import { RemoteOffer, type Origin } from './remote-offer.ts';
import { Shelf } from './shelf.ts';

/** A copy of many files that have all changed would give a line for each. */
const MOST_WARNINGS = 5;

export function carryFiles({ half, wire }: Visit, place: Place): void {
  let [warnings, entries] = [0, 0];
  const said = new Set<string>();
  const warn = (text: string): void => {
    if (said.has(text) || ++warnings > MOST_WARNINGS) return half.settings.log.info(text);
    said.add(text);
    half.settings.log.warn(text);
  };
  const shelf = new Shelf((path) => place.isInMount(path), warn);
  const count = (more: number): void => {
    if ((entries += more) > LIMITS.entriesInLink)
      throw new Error(`a link is limited to ${LIMITS.entriesInLink} offered files`);
  };
  const origin: Origin = { wire, fetcher: new Fetcher(wire), count, warn };
  const shown = new Map<number, { offer: RemoteOffer; paths?: Promise<Map<Node, string>> }>();

  const carrier: FileCarrier = {
    async offer(given, isPermitted) {
      warnings = 0;
      const paths = given.map((path) => path.toString('latin1'));
      // A file of the other host's goes home as what it is.
      const returning = paths.map((path) => {
        const [offer, node] = place.find(path) ?? [];
        return offer?.origin === origin && node ? [offer.id, node.index] : null;
      });
      const { id, roots } = await shelf.offer(
        paths.filter((_, index) => !returning[index]),
        isPermitted,
      );
      let [next, present] = [0, 0];
      const order = returning.map((pair) => pair ?? (roots[next++] ? present++ : null));
      return { id, roots: roots.filter(Boolean), order };
    },

    async take(description) {
      warnings = 0;
      const { id: given, roots, order } = (description ?? {}) as Fields;
      const id = whole(given, 'an offer', 0, LIMITS.entriesInLink);
      const known = shown.get(id) ?? { offer: new RemoteOffer(origin, id, roots) };
      shown.set(id, known);
      const { offer } = known;
      known.paths ??= offer.roots.length > 0 ? place.show(offer) : Promise.resolve(new Map());
      const paths = await known.paths.catch((error: Error) => {
        known.paths = undefined;
        throw error;
      });
      return list(order, 'a list of files', LIMITS.roots).map((entry) => {
        if (entry === null) return undefined;
        if (Array.isArray(entry)) return bytesOf(shelf.pathOf(entry[0], entry[1]));
        return bytesOf(paths.get(offer.roots[whole(entry, 'a file', 0, offer.roots.length - 1)]) as string);
      });
    },

    isInMount: (path) => place.isInMount(path.toString('latin1')),
  };

  wire.bePatient();
  wire.on('list', (fields) => shelf.list(fields));
  wire.on('read', (fields) => shelf.read(fields));
  half.files = carrier;
  void wire.ended.then(() => half.files === carrier && (half.files = undefined));
}

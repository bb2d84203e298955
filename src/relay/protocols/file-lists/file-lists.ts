// A path means nothing on the other host, or names another file. A list of files that crosses must lead to the files that
// the user chose, or to none. The half where it is written packs it with evidence, and the half where it is read keeps
// the paths that it shares, and gets the rest from the file carrier.
import { randomBytes } from '../../../native/random.ts';
import { each, type Hook } from '../../../peer/hooks.ts';
import { Message } from '../../../peer/message.ts';
import type { WlObject } from '../../../wayland/objects.ts';
import { signatureNamed } from '../../../wayland/signatures.ts';
import type { Connection } from '../../core/connection.ts';
import type { Half } from '../../core/half.ts';
import type { Handler } from '../../core/handler.ts';
import type { Hooks } from '../../core/hooks.ts';
import { asPipe } from '../../fds/pipes.ts';
import { onOffers, onSources } from '../data-device.ts';
import { watchConsent } from './consent.ts';
import { detour, Intake } from './detour.ts';
import { viewOfFiles } from './evidence.ts';
import { isList, KDE_CUT, URI_LIST } from './formats.ts';
import { guardSources, guardTargets, noteReading } from './moves.ts';
import { isShared, LONGEST_LIST, LONGEST_PARCEL, pack, packCutFlag, unpack, withoutCut } from './parcel.ts';
import { isTwin, Twins } from './twins.ts';

/** The capability for parcels. With it, the app half makes the twins. */
export const FILE_LISTS = 'file-lists';

const agreed = (half: Half): boolean => half.link.capabilities.has(FILE_LISTS);
/** An app half that makes no twins does not say which host it is on either, so its link stands for that. */
const linkNames = new WeakMap<Half, string>();

function nameOfLink(half: Half): string {
  if (!linkNames.has(half)) linkNames.set(half, randomBytes(8).toString('hex'));
  return linkNames.get(half) as string;
}

/** The data is written on this host. */
function sendList(connection: Connection, message: Message, isPermitted: () => boolean): void {
  const { half } = connection;
  const [{ target, signature }, type] = [message, message.string(0)];
  detour(half, message, LONGEST_LIST, async (data, intake) => {
    if (type !== KDE_CUT) return pack(half, type, await data, isPermitted);
    const list = intake.read(LONGEST_LIST, (fd) => connection.emit(target, signature.name, URI_LIST, fd));
    return packCutFlag(half, ...(await Promise.all([data, list])));
  });
}

/** The data is read on this host, or the other half knows no parcels. */
function takeList({ half }: Connection, message: Message): void {
  const [{ target }, type, isParcel] = [message, message.string(0), agreed(half)];
  detour(half, message, isParcel ? LONGEST_PARCEL : LONGEST_LIST, async (data) => {
    const arrived = await data;
    if (arrived.length === 0) return arrived;
    noteReading(target, false);
    const { bytes, isUnchanged } = isParcel
      ? await unpack(half, type, arrived)
      : withoutCut(half, type, arrived);
    noteReading(target, isUnchanged);
    return bytes;
  });
}

/** In the app half: reads a drag's list for itself, since most apps choose an action before they read it. */
async function seesFilesOf(connection: Connection, offer: WlObject, type: string): Promise<boolean> {
  const ask = (fd: number): void => {
    const request = new Message(offer, signatureNamed(offer.type.requests, 'receive'), [type, fd]);
    try {
      void asPipe(1).send(connection, request);
      connection.send(offer, 'receive', ...request.args);
    } finally {
      request.closeFds();
    }
  };
  let intake: Intake | undefined;
  try {
    intake = new Intake(connection.half);
    offer.onDestroy(() => intake?.close());
    return await isShared(connection.half, type, await intake.read(LONGEST_PARCEL, ask));
  } catch {
    return false;
  } finally {
    intake?.close();
  }
}

/** Hooks that convert the lists which apps read from offers, and those which they write as sources. */
function converting(connection: Connection, twins: Twins, isPermitted: (from: WlObject) => boolean): Hooks {
  const { half } = connection;
  const convert = (isWrittenHere: boolean): Hook =>
    function (message) {
      const [{ target }, type] = [message, message.string(0)];
      if (twins.renamed.has(message) || isTwin(type)) return noteReading(target, true);
      if (!isList(type) && type !== KDE_CUT) return;
      if (isWrittenHere && agreed(half)) sendList(connection, message, () => isPermitted(target));
      else takeList(connection, message);
    };
  return {
    requests: each(onOffers('receive'), convert(half.role === 'display')),
    events: each(onSources('send'), convert(half.role === 'app')),
  };
}

function appHooks(connection: Connection): Hooks[] {
  const { half } = connection;
  const twins = new Twins(connection, viewOfFiles);
  return [
    twins.hooks(),
    converting(connection, twins, () => true),
    guardTargets(
      connection,
      (offer, type) =>
        twins.isFromHome(offer) ||
        (agreed(half) && offer.linkId !== 0 && seesFilesOf(connection, offer, type)),
    ),
  ];
}

function displayHooks(connection: Connection): Hooks[] {
  const { half } = connection;
  const { untrusted } = half.settings;
  const twins = new Twins(connection, () => nameOfLink(half));
  const given = new WeakSet<WlObject>();
  return [
    ...(agreed(half) ? [] : [twins.hooks(), guardTargets(connection, (offer) => twins.isFromHome(offer))]),
    untrusted ? watchConsent(connection, given) : {},
    converting(connection, twins, (offer) => !untrusted || given.has(offer)),
    guardSources(connection),
  ];
}

export const fileLists: Handler = { app: appHooks, display: displayHooks };

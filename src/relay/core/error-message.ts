// The last event of a connection that a half ends or refuses. It is encoded by itself, since there may be no
// map of ids to write it with.
import { DISPLAY_ID, type ProtocolError } from '../../wayland/errors.ts';
import { signatureNamed, type Interface, type Protocols } from '../../wayland/signatures.ts';
import { encodeMessage, toWireString } from '../../wayland/wire.ts';

export function errorMessage(protocols: Protocols, { objectId, code, message }: ProtocolError): Buffer {
  const signature = signatureNamed((protocols('wl_display') as Interface).events, 'error');
  return encodeMessage(DISPLAY_ID, signature, [
    objectId || DISPLAY_ID,
    code,
    toWireString(message.slice(0, 500)),
  ]);
}

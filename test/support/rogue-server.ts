import assert from 'node:assert';
import { dial } from '../../src/link/handshake.ts';
import { RecordStream } from '../../src/link/records.ts';
import { fdTransport } from '../../src/link/transport.ts';
import { sys } from '../../src/native/sys.ts';
import { Purpose } from '../../src/relay/core/half.ts';
import { decodeRecord, encodeMessageRecord, encodeNote } from '../../src/relay/core/records.ts';
import { builtinProtocols } from '../../src/wayland/builtin.ts';
import { encodeMessage } from '../../src/wayland/wire.ts';
import { until } from './processes.ts';

const protocols = builtinProtocols();

/** A server that sends whatever it is told to. */
export async function rogueServer(t, client) {
  const link = await dial(fdTransport(sys().connectUnix(client.socket)), ['lz4']);
  t.teardown(() => link.lose(new Error('done')));
  const open = () => {
    let heard = '';
    const records = new RecordStream(
      link.open(Purpose.connection),
      1e6,
      () => {
        for (let record; (record = records.take());)
          heard += decodeRecord(record).bytes?.toString('latin1') ?? '';
      },
      assert.fail,
    );
    const request = (id, name, opcode, ...args) =>
      records.write(encodeMessageRecord(encodeMessage(id, protocols(name).requests[opcode], args)));
    const hears = (pattern) =>
      until(
        () => `${pattern}, after ${heard.slice(-200)}`,
        () => pattern.test(heard),
      );
    request(1, 'wl_display', 1, 2);
    return {
      records,
      request,
      hears,
      heard: () => heard,
      note: (type, fields, blocks = []) => records.write(encodeNote(type, fields, blocks)),
    };
  };
  return { link, open };
}

// A server of a released link format must go on working with every later client.
//
// Each file is what such a server sent, without its acknowledgements, for an app that drew text, a
// scroll, a photograph and an earlier page again. `rest` came once the globals were known.
import { createHash } from 'node:crypto';
import { connect } from 'node:net';
import t from 'tap';
import { Compositor } from '../../support/compositor.ts';
import { startClient } from '../../support/halves.ts';
import { until } from '../../support/processes.ts';
import first from './link-format-1.json' with { type: 'json' };

t.test('link format 1', async (t) => {
  const compositor = new Compositor(t);
  const server = connect((await startClient(t, compositor)).socket).on('error', () => {});
  t.teardown(() => server.destroy());
  let heard = '';
  server
    .on('data', (bytes) => (heard += bytes.toString('latin1')))
    .write(Buffer.from(first.opening, 'base64'));
  await until('the globals', () => heard.includes('xdg_wm_base'));
  server.write(Buffer.from(first.rest, 'base64'));
  await until('the frames', () => compositor.frames.length === first.frames.length);
  t.same(
    compositor.frames.map(({ pixels }) => createHash('md5').update(pixels).digest('hex')),
    first.frames,
  );
});

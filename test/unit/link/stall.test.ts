// How long a named session's link may be silent.
import { mock } from 'node:test';
import t from 'tap';
import { endAfterLongStall } from '../../../src/session/stall.ts';

t.test('a link is lost after two minutes of unbroken silence, and no sooner', async (t) => {
  mock.timers.enable({ apis: ['setInterval'] });
  t.teardown(() => mock.timers.reset());
  const causes = [];
  const link = {
    terms: { heartbeats: false },
    traffic: { received: 0 },
    ended: new Promise(() => {}),
    ping() {},
    lose: (cause) => causes.push(cause.message),
  };
  const pass = (seconds) => Array.from({ length: seconds }, () => mock.timers.tick(1000));
  endAfterLongStall(link);
  pass(119);
  link.traffic.received++;
  pass(120);
  t.same(causes, []);
  pass(1);
  t.match(causes, [/^the link was lost/]);
});

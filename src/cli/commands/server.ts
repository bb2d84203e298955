import { ITEMS } from '../../desktop/items.ts';
import { runServer } from '../../server/server.ts';
import type { Invocation } from '../modes.ts';
import { lastOf } from '../options.ts';
import { loadSettings } from '../settings.ts';

export async function run({ given, words }: Invocation): Promise<number> {
  const settings = await loadSettings('server', given);
  const launch = {
    byLauncher: lastOf(given, 'launched') ?? false,
    marker: lastOf(given, 'marker'),
    carryStdio: lastOf(given, 'carry-stdio') ?? false,
  };
  // A launcher asks for these in the handshake, since an older server would refuse the options.
  if (launch.byLauncher) Object.assign(settings, { audio: true, desktop: ITEMS, seamless: true });
  const describe = async (): Promise<object[]> =>
    (await import('../../doctor/local-checks.ts')).hostChecks(settings);
  const { session } = settings;
  if (session && lastOf(given, 'keeper'))
    return (await import('../../server/named/keeper.ts')).runKeeper(session, settings, describe);
  if (session)
    return (await import('../../server/named/front.ts')).runFront(session, settings, words, launch);
  return runServer(settings, words, launch, describe);
}

import { runBridge } from '../../launch/bridge.ts';
import { current } from '../log.ts';
import type { Invocation } from '../modes.ts';
import { lastOf } from '../options.ts';

export async function run({ given }: Invocation): Promise<number> {
  const [socket, marker] = [lastOf(given, 'socket'), lastOf(given, 'marker')];
  if (!socket || !marker) throw new Error('bridge is for the use of wlproxy ssh and wlproxy exec');
  return runBridge(socket, marker, current.log);
}

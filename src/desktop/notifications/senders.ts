// Finds the windows behind a notification. One from a script belongs to the terminal that runs the script.
import { readFile } from 'node:fs/promises';
import { sys } from '../../native/sys.ts';
import type { Connection } from '../../relay/core/connection.ts';
import type { Relay } from '../../relay/relay.ts';
import type { Bus } from '../bus/bus.ts';

const MOST_ANCESTORS = 32;

/** The sender's process and then its ancestors, up to this process. */
export async function lineageOf(bus: Bus, sender: string): Promise<number[]> {
  const pids: number[] = [];
  try {
    let pid = await bus.getConnectionUnixProcessId(sender);
    while (pid > 1 && pids.push(pid) < MOST_ANCESTORS && pid !== process.pid)
      pid = Number(/^PPid:\s*(\d+)/m.exec(await readFile(`/proc/${pid}/status`, 'latin1'))?.[1]);
  } catch {
    // It has ended already.
  }
  return pids;
}

/** A sandbox or X11 hides which process has a window, so a session's only window is taken for the sender's. */
export function connectionOf(half: Relay, lineage: readonly number[]): Connection | undefined {
  const shown = [...half.connections].filter(({ closed, windows }) => !closed && windows.size > 0);
  const pids = shown.map(({ fd }) => sys().peerProcess(fd));
  const nearest = lineage.find((pid) => pids.includes(pid));
  if (nearest !== undefined) return shown[pids.indexOf(nearest)];
  return half.windowCount === 1 ? shown[0] : undefined;
}

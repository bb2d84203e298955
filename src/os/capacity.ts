// How much memory and how many fds the system will let this process have.
import { readFileSync } from 'node:fs';
import { posix } from 'node:path';

/** Gives the text of a file, or an empty one. */
type Read = (path: string) => string;

function readOrEmpty(path: string): string {
  try {
    return readFileSync(path, 'latin1');
  } catch {
    return '';
  }
}

/** The number that follows a label at the start of a line. Words such as "max" and "unlimited" are none. */
function numberAfter(label: string, text: string, otherwise: number = Infinity): number {
  return Number(new RegExp(`^${label}\\s*(\\d+)`, 'm').exec(text)?.[1] ?? otherwise);
}

/** A group is also bound by every group above it. */
function cgroupLimits(read: Read): number[] {
  const limits: number[] = [];
  for (const [, controllers, group] of read('/proc/self/cgroup').matchAll(/^\d+:([^:\n]*):(\/.*)$/gm)) {
    if (controllers !== '' && !controllers.split(',').includes('memory')) continue;
    const files = controllers === '' ? ['memory.max', 'memory.high'] : ['memory.limit_in_bytes'];
    for (let path = group; ; path = posix.dirname(path)) {
      for (const file of files)
        limits.push(numberAfter('', read(posix.join('/sys/fs/cgroup', controllers, path, file))));
      if (path === '/') break;
    }
  }
  return limits;
}

/** The least of the machine's memory, the cgroup's, and what is left under `ulimit -v` and `ulimit -d`. */
export function memoryCapacity(read: Read = readOrEmpty): number {
  const [limits, status] = [read('/proc/self/limits'), read('/proc/self/status')];
  return Math.min(
    1024 * numberAfter('MemTotal:', read('/proc/meminfo')),
    ...cgroupLimits(read),
    numberAfter('Max address space', limits) - 1024 * numberAfter('VmSize:', status, 0),
    numberAfter('Max data size', limits) - 1024 * numberAfter('VmData:', status, 0),
  );
}

export const fdCapacity = (): number => numberAfter('Max open files', readOrEmpty('/proc/self/limits'));

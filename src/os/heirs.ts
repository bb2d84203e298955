// Finds the processes that have inherited a variable from us. Descent would not do, since a launcher's
// children outlive it.
import { readFileSync, readlinkSync } from 'node:fs';
import { allPids, factsOf, type ProcessFacts } from './processes.ts';

const MOST_PASSES = 5;
/** Too short a time for pids to go all the way round. */
const YOUNG_SECONDS = 2;

/** A quick command should not pay for a look at every process of a busy host. */
function candidates(): number[] {
  const pids = allPids();
  if (process.uptime() > YOUNG_SECONDS) return pids;
  try {
    const lastGiven = Number(readFileSync('/proc/loadavg', 'latin1').split(' ')[4]);
    return lastGiven >= process.pid ? pids.filter((pid) => pid > process.pid) : pids;
  } catch {
    return pids;
  }
}

function hasInherited(pid: number, entry: string): boolean {
  try {
    const environment = readFileSync(`/proc/${pid}/environ`);
    if (environment.length > 0) return `\0${environment.toString()}`.includes(`\0${entry}\0`);
    // In the middle of an exec there is no environment yet, so it may have. Or the exec has just ended.
    return factsOf(pid)?.loading || readFileSync(`/proc/${pid}/environ`).includes(`${entry}\0`);
  } catch {
    return false;
  }
}

/** The live processes, younger than this one, that were started with `entry` (NAME=value). */
export function heirsOf(entry: string): ProcessFacts[] {
  const since = factsOf(process.pid)?.started ?? 0;
  const seen = new Set([process.pid]);
  const heirs: ProcessFacts[] = [];
  // A process may fork and exit between the listing and our look at it, so the listing is repeated.
  for (let pass = 0; pass < MOST_PASSES; pass++) {
    const fresh = candidates().filter((pid) => !seen.has(pid));
    if (fresh.length === 0) break;
    for (const pid of fresh) {
      seen.add(pid);
      const facts = factsOf(pid);
      if (facts && !facts.zombie && facts.started >= since && hasInherited(pid, entry)) heirs.push(facts);
    }
  }
  return heirs;
}

function outputPipesOf(pid: number): string[] {
  return [1, 2].flatMap((fd) => {
    try {
      const target = readlinkSync(`/proc/${pid}/fd/${fd}`);
      return /^(pipe|socket):/.test(target) ? [target] : [];
    } catch {
      return [];
    }
  });
}

/** Whether its stdout or stderr is a pipe that is ours too. */
export function sharesOurOutput(pid: number): boolean {
  const ours = outputPipesOf(process.pid);
  return outputPipesOf(pid).some((pipe) => ours.includes(pipe));
}

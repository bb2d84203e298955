// The portal on the login's bus shows its file chooser on the screen of the desktop that is logged in on this host.
// Apps that would ask it are led to draw their own, and keep the rest of that bus.
import { existsSync, realpathSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { machine } from 'node:os';
import { basename, dirname, join } from 'node:path';
import type { Log } from '../../os/log.ts';
import { findOnPath } from '../../os/processes.ts';

const MOST_WORDS = 16;
const NO_PORTALS = 'no-portals';
const LIBRARIES = [`/usr/lib/${machine()}-linux-gnu`, '/usr/lib64', '/usr/lib'];

/** An early GTK 4 draws its own chooser anyway, and would complain of the flag in every app. */
async function hasEarlyGtk({ LD_LIBRARY_PATH = '' }: NodeJS.ProcessEnv): Promise<boolean> {
  const library = [...LD_LIBRARY_PATH.split(':').filter(Boolean), ...LIBRARIES]
    .map((folder) => join(folder, 'libgtk-4.so.1'))
    .find((path) => existsSync(path));
  return library !== undefined && !(await readFile(library)).includes(NO_PORTALS);
}

/** Chromium and Electron keep this file beside their program, whose launcher is there too, below it or on PATH. */
function isChromium(word: string): boolean {
  const found = word && findOnPath(word);
  if (!found) return false;
  const program = realpathSync(found);
  const elsewhere = ['/usr/lib', '/usr/lib64', '/opt'].map((parent) => join(parent, basename(found)));
  return [dirname(program), dirname(dirname(program)), ...elsewhere].some((folder) =>
    existsSync(join(folder, 'resources.pak')),
  );
}

/** `words` are those of the command. */
export async function useOwnDialogs(
  words: readonly string[],
  env: NodeJS.ProcessEnv,
  log: Log,
): Promise<void> {
  if (!env.GDK_DEBUG?.includes('portals') && !(await hasEarlyGtk(env)))
    env.GDK_DEBUG = env.GDK_DEBUG ? `${env.GDK_DEBUG},${NO_PORTALS}` : NO_PORTALS;
  // Chromium has no such flag. Others must not get the filter: a snap cannot reach it, and services would take a
  // sandboxed app for us.
  if (words.slice(0, MOST_WORDS).some(isChromium)) (await import('./bus-filter.ts')).filterBus(env, log);
}

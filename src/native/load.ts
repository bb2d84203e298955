// Finds the compiled addons, from the sources and from the bundle alike.
import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

export type AddonName =
  'sys' | 'pixels' | 'keymap' | 'audio' | 'text' | 'icons' | 'zstd' | 'gpu' | 'udp' | 'video';

/** A native object. Only its addon can look inside. */
export interface Handle<Kind extends string> {
  readonly kind: Kind;
}

function findRoot(folder: string): string {
  const isRoot = existsSync(join(folder, 'native', 'build.mjs')) || folder === dirname(folder);
  return isRoot ? folder : findRoot(dirname(folder));
}

/** The folder that holds package.json. */
export const packageRoot: string = findRoot(import.meta.dirname);

/** The digest of the C++ sources that the bundle goes with. Only the bundle has it. */
declare const ADDON_SOURCES: string | undefined;

/** Whether the addons that came ready for `arch` were made from other sources, so that calls to them may not fit. */
export function isPrebuiltStale(arch: string): boolean {
  const folder = join(packageRoot, 'native', 'prebuilt', arch);
  if (typeof ADDON_SOURCES === 'undefined' || !existsSync(folder)) return false;
  const record = join(folder, 'SOURCES');
  return !existsSync(record) || readFileSync(record, 'utf8') !== ADDON_SOURCES;
}

/** The path of an addon or a program: the one built here if there is one, and else the one that came ready, unless that is stale. */
export function builtFile(name: string): string {
  const built = join(packageRoot, 'native', 'build', name);
  return existsSync(built) || isPrebuiltStale(process.arch)
    ? built
    : join(packageRoot, 'native', 'prebuilt', process.arch, name);
}

/** A getter that loads the addon on first use, and throws if it cannot. */
export function addon<T>(name: AddonName): () => T {
  let loaded: T | undefined;
  return () => {
    if (loaded) return loaded;
    const file = builtFile(`${name}.node`);
    if (!existsSync(file) && isPrebuiltStale(process.arch))
      throw new Error(
        `the prebuilt ${name} addon was made from other sources; run "npm run build" in ${packageRoot}`,
      );
    if (!existsSync(file)) throw new Error(`the ${name} addon is not built`);
    const module = { exports: {} };
    process.dlopen(module, file);
    return (loaded = module.exports as T);
  };
}

/** Why an addon cannot be used, or nothing if it can. */
export function whyUnavailable(load: () => unknown): string | undefined {
  try {
    load();
    return undefined;
  } catch (error) {
    return (error as Error).message;
  }
}

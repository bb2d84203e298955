// Finds the compiled addons, from the sources and from the bundle alike.
import { existsSync } from 'node:fs';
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

/** The path of an addon or a program: the one built here if there is one, and else the one that came ready. */
export function builtFile(name: string): string {
  const built = join(packageRoot, 'native', 'build', name);
  return existsSync(built) ? built : join(packageRoot, 'native', 'prebuilt', process.arch, name);
}

/** A getter that loads the addon on first use, and throws if it cannot. */
export function addon<T>(name: AddonName): () => T {
  let loaded: T | undefined;
  return () => {
    if (loaded) return loaded;
    const file = builtFile(`${name}.node`);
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

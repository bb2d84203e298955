// Binaries for another host, fetched through the user's own npm, so that its registry and proxy settings hold.
import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';

/** The official binaries of this version need glibc 2.28. */
export const NODE_VERSION = '20.20.2';

async function outputOf(program: string, args: string[], cwd: string): Promise<string> {
  try {
    return (await promisify(execFile)(program, args, { cwd })).stdout.trim();
  } catch (error) {
    const { code, stderr, message } = error as NodeJS.ErrnoException & { stderr?: string };
    if (code === 'ENOENT') throw new Error(`this host has no ${program}`);
    throw new Error((stderr?.trim() || message).split('\n').slice(0, 2).join('; '));
  }
}

function matches(bytes: Buffer, integrity: string): boolean {
  return integrity.split(/\s+/).includes(`sha512-${createHash('sha512').update(bytes).digest('base64')}`);
}

/** Resolves with the folder of the unpacked package. None of its scripts runs, and it is fetched only once. */
export async function fetchPackage(name: string, version: string): Promise<string> {
  const spec = `${name}@${version}`;
  const cache = process.env.XDG_CACHE_HOME || join(homedir(), '.cache');
  const folder = join(cache, 'wlproxy', 'packages', spec.replace('/', '+'));
  if (existsSync(folder)) return folder;
  mkdirSync(dirname(folder), { recursive: true });
  const draft = mkdtempSync(`${folder}.`);
  const discard = (): void => rmSync(draft, { recursive: true, force: true });
  process.on('exit', discard);
  try {
    const integrity = await outputOf('npm', ['view', '--json=false', spec, 'dist.integrity'], draft);
    await outputOf('npm', ['pack', '--ignore-scripts', '--pack-destination', draft, spec], draft);
    const archive = readdirSync(draft).find((file) => file.endsWith('.tgz'));
    if (!archive || !matches(readFileSync(join(draft, archive)), integrity))
      throw new Error("what came does not match the registry's checksum");
    await outputOf('tar', ['-xzof', archive], draft);
    renameSync(join(draft, 'package'), folder);
  } catch (error) {
    // Another wlproxy may have fetched it meanwhile.
    if (!existsSync(folder)) throw new Error(`cannot fetch ${spec}: ${(error as Error).message}`);
  } finally {
    process.off('exit', discard);
    discard();
  }
  return folder;
}

/** Resolves with the path of Node's official binary. */
export async function fetchNode(arch: 'x64' | 'arm64'): Promise<string> {
  return join(await fetchPackage(`node-linux-${arch}`, NODE_VERSION), 'bin', 'node');
}

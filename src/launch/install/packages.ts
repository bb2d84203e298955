// Binaries for another host, fetched through the user's own npm, so that its registry and proxy settings hold.
import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';

/** A release with long-term support. Its official binaries need glibc 2.28. */
const NODE_VERSION = '24.24.0';
/** What `npm view node-linux-ARCH@VERSION dist.integrity` prints. They are here so that no registry has to be trusted. */
const NODE_CHECKSUMS = {
  x64: 'sha512-xYN4A7XAcYxmqIBttSk7fqc+bJzsZoID7vOkRt0Q15P21Sjc9NdoOQWk94YYs8LQNaCUhN7P0Kz0quC7Q6+/TA==',
  arm64: 'sha512-pxQg6NSyNSbDkc/kp1M+AiVWL5piml+GwA7qVlho/cwdJ/7EHbxWGlyM4rnaDtsSN6opRIRQb3mt0tzoslDotQ==',
};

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

/**
 * Resolves with the folder of the unpacked package. None of its scripts runs, and it is fetched only once.
 * With no `checksum`, the registry's is used.
 */
export async function fetchPackage(name: string, version: string, checksum?: string): Promise<string> {
  const spec = `${name}@${version}`;
  const cache = process.env.XDG_CACHE_HOME || join(homedir(), '.cache');
  const folder = join(cache, 'wlproxy', 'packages', spec.replace('/', '+'));
  if (existsSync(folder)) return folder;
  mkdirSync(dirname(folder), { recursive: true });
  const draft = mkdtempSync(`${folder}.`);
  const discard = (): void => rmSync(draft, { recursive: true, force: true });
  process.on('exit', discard);
  try {
    const integrity =
      checksum ?? (await outputOf('npm', ['view', '--json=false', spec, 'dist.integrity'], draft));
    await outputOf('npm', ['pack', '--ignore-scripts', '--pack-destination', draft, spec], draft);
    const archive = readdirSync(draft).find((file) => file.endsWith('.tgz'));
    if (!archive || !matches(readFileSync(join(draft, archive)), integrity))
      throw new Error(`what came does not match ${checksum ? "wlproxy's" : "the registry's"} checksum`);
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
  return join(await fetchPackage(`node-linux-${arch}`, NODE_VERSION, NODE_CHECKSUMS[arch]), 'bin', 'node');
}

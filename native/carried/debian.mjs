// Fetches packages from this host's own apt sources, for any architecture. apt keeps its lists in a private
// folder, so it needs no root and the host stays as it is.
import { execFile } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { promisify } from 'node:util';

export const DEBIAN_NAMES = { x64: 'amd64', arm64: 'arm64' };

/** @type {(program: string, args: string[], cwd: string) => Promise<string>} */
async function outputOf(program, args, cwd) {
  try {
    return (await promisify(execFile)(program, args, { cwd })).stdout;
  } catch (error) {
    if (error.code === 'ENOENT') throw new Error(`this host has no ${program}`);
    throw new Error(`${program} says "${(/^E: (.*)/m.exec(error.stderr) ?? /(.*)/.exec(error.message))[1]}"`);
  }
}

/** @type {(release: string, work: string) => Promise<string[]>} Settings for that release, at the host's mirror. */
async function sourcesOf(release, work) {
  const query = ['indextargets', '--no-release-info', '--format', '$(REPO_URI)'];
  const mirror = /^\S+\/debian\/$/m.exec(await outputOf('apt-get', query, work))?.[0];
  if (!mirror) throw new Error("this host's apt has no mirror of Debian");
  fs.writeFileSync(path.join(work, 'sources.list'), `deb ${mirror} ${release} main\n`);
  return [`Dir::Etc::SourceList "${work}/sources.list";`, 'Dir::Etc::SourceParts "-";'];
}

/**
 * Unpacks the packages, without what they depend on, into a folder.
 * @param {{ packages: string[], arch: string, folder: string, release?: string }} request A package may be a
 *   regular expression. `release` names one of Debian's in place of the host's.
 * @returns {Promise<void>}
 */
export async function unpackDebian({ packages, arch, folder, release }) {
  const architecture = DEBIAN_NAMES[arch];
  if (!architecture) throw new Error(`nothing is fetched for ${arch}`);
  const work = fs.mkdtempSync(path.join(os.tmpdir(), 'wlproxy-apt-'));
  try {
    fs.mkdirSync(path.join(work, 'lists/partial'), { recursive: true });
    const settings = [
      // The hooks would refresh the host's own caches.
      ...['Pre-Invoke', 'Post-Invoke', 'Post-Invoke-Success'].map((hook) => `#clear APT::Update::${hook};`),
      '#clear APT::Architectures;',
      `APT::Architecture "${architecture}";`,
      `APT::Architectures { "${architecture}"; };`,
      `Dir::State::Lists "${work}/lists";`,
      'Dir::State::Status "/dev/null";',
      `Dir::Cache "${work}";`,
      'Acquire::Languages "none";',
      // A host with no network must not hold up its build for long.
      'Acquire::Retries "1";',
      'Acquire::http::Timeout "15";',
      ...(release ? await sourcesOf(release, work) : []),
    ];
    fs.writeFileSync(path.join(work, 'apt.conf'), `${settings.join('\n')}\n`);
    const apt = (...words) => outputOf('apt-get', ['-qq', '-c', 'apt.conf', ...words], work);
    // One source that fails matters only if a package is then missing.
    const updateError = await apt('-o', 'APT::Update::Error-Mode=any', 'update').then(
      () => undefined,
      (error) => error,
    );
    await apt('download', ...packages).catch((error) => Promise.reject(updateError ?? error));
    fs.mkdirSync(folder, { recursive: true });
    for (const file of fs.readdirSync(work).filter((name) => name.endsWith('.deb')))
      await outputOf('dpkg-deb', ['-x', file, path.resolve(folder)], work);
  } finally {
    fs.rmSync(work, { recursive: true, force: true });
  }
}

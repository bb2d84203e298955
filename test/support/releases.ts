// Released versions of wlproxy, built from git history with their own dependencies and kept between runs.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { isAlive, NPM_ENV, output, root, sleep } from './processes.ts';

/**
 * Every release that this tree must work with, and the features that it `lacks`. A new release is one more line.
 * Several call themselves 0.1.0, so each has its commit for a name.
 */
export const RELEASES = [
  { commit: '2f2f03aef50816d59ad54f538cbdbf5b0dc624ec', lacks: ['sessions', 'sound'] },
  { commit: 'ba15f8945719546336b75290c579c8532420f988', lacks: [] },
].map((release) => ({ ...release, name: release.commit.slice(0, 7) }));

/** Outside the checkout, so a release cannot borrow its node_modules, and outside a home that others cannot read. */
const CACHE = `/var/tmp/wlproxy-releases-${process.getuid()}`;
const BUILD_PATIENCE_MS = 15 * 60_000;

/** Test options that skip where git history lacks the release, except in CI, where the test then fails. */
export function needsHistory({ commit }) {
  const found = spawnSync('git', ['cat-file', '-e', `${commit}^{commit}`], { cwd: root }).status === 0;
  return { skip: !found && !process.env.CI && `needs commit ${commit.slice(0, 7)} in git history` };
}

function openCache() {
  fs.mkdirSync(CACHE, { recursive: true, mode: 0o755 });
  const stats = fs.lstatSync(CACHE);
  // What is in there gets run, and anybody can make a folder in /var/tmp.
  if (!stats.isDirectory() || stats.uid !== process.getuid())
    throw new Error(`${CACHE} is not a folder of yours; have its owner remove it`);
  fs.chmodSync(CACHE, 0o755);
  for (const name of fs.readdirSync(CACHE)) {
    const [, builder] = /^draft-(\d+)-/.exec(name) ?? [];
    if (builder && !isAlive(builder)) fs.rmSync(join(CACHE, name), { recursive: true, force: true });
  }
}

/** Which addons get built depends on the machine's libraries, so installing one calls for a new build. */
function cacheKey(commit) {
  const addons = fs.readdirSync(join(root, 'native/build')).filter((name) => name.endsWith('.node'));
  return [commit, ...addons.sort().map((name) => name.replace('.node', ''))].join('-');
}

async function build(t, commit, into) {
  // With CI set, an addon that does not compile is an error and is not cached as absent. A newer
  // compiler's warnings cannot be mended in a release, so they are off.
  const env = { ...NPM_ENV, CI: 'true', CXXFLAGS: `${process.env.CXXFLAGS ?? ''} -w` };
  const step = (words, cwd = into) => output(t, words, { env, cwd, patienceMs: BUILD_PATIENCE_MS });
  const archive = await step(['git', 'archive', commit], root).catch((error) => {
    throw new Error(`${error.message.trim()}; in a shallow clone, run "git fetch --unshallow"`);
  });
  await output(t, ['tar', '-x', '--no-same-owner'], { cwd: into, input: archive });
  await step(['npm', 'ci', '--omit=dev', '--ignore-scripts', '--prefer-offline', '--no-audit', '--no-fund']);
  await step(['npm', 'run', 'build']);
  await step(['chmod', '-R', 'a+rX,go-w', '.']);
}

/** Test files run side by side, and a build takes both cores. A second builder would only slow the first. */
async function awaitOtherBuilder(built) {
  const claim = `${built}.builder`;
  for (const deadline = Date.now() + BUILD_PATIENCE_MS; !fs.existsSync(built) && Date.now() < deadline;) {
    try {
      return fs.symlinkSync(`${process.pid}`, claim);
    } catch {
      const builder = Number(fs.readlinkSync(claim));
      if (builder === process.pid || !isAlive(builder)) return;
      await sleep(500);
    }
  }
}

/** Resolves with the path of that release's `wlproxy`. */
export async function buildRelease(t, { commit }) {
  openCache();
  const built = join(CACHE, cacheKey(commit));
  await awaitOtherBuilder(built);
  if (!fs.existsSync(built)) {
    // A build gets its name only once it is whole, so an interrupted one is never used.
    const draft = fs.mkdtempSync(join(CACHE, `draft-${process.pid}-`));
    try {
      await build(t, commit, draft);
      fs.renameSync(draft, built);
    } catch (error) {
      // Another run may have finished the same build first.
      if (!fs.existsSync(built)) throw error;
    } finally {
      fs.rmSync(draft, { recursive: true, force: true });
    }
  }
  return join(built, 'bin/wlproxy');
}

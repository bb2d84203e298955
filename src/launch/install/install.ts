// `--install`: puts this build in the remote user's cache. The cache holds parts, each a folder that is named for
// its content and copied once: builds, and the Nodes and compressors that builds link to.
import type { Log } from '../../os/log.ts';
import { packageName } from '../../os/packages.ts';
import { REMOTE_CACHE } from '../remote-script.ts';
import type { RunScript } from '../transport-process.ts';
import {
  addonSets,
  codecFiles,
  compiledBundle,
  digest,
  headerFiles,
  pack,
  programFiles,
  sourceFiles,
  type Files,
} from './files.ts';
import { change, copy, showing, survey, type Host } from './host.ts';
import { provideNode } from './node.ts';
import { commit, inNode, link, loadAddons, tidy, unpack } from './remote-steps.ts';
import { RemoteShell } from './shell.ts';

const send = (host: Host, what: string, sets: Files[]): Promise<void> =>
  copy(host, what, inNode(unpack), () => pack(sets));

/** Leaves addons that load in the draft. */
async function provideAddons(host: Host, sets: Files[]): Promise<void> {
  const { shell, compiler } = host;
  let why = `this copy of wlproxy has no addons for ${host.arch}`;
  for (const files of sets) {
    await send(host, 'the addons', [files]);
    const { ok, text } = await shell.ask(inNode(loadAddons));
    if (ok) return;
    why = `our addons do not load there (${text.split('\n')[0].replace(/ \(required by .*/, '')})`;
    host.log.info(why);
    await change(host, 'rm -r "$t/native/build"');
  }
  if (!compiler) {
    const release = await shell.ask('head -n 99 /etc/os-release || head -n 99 /usr/lib/os-release');
    const cure = `install ${packageName('compiler', release.text)} there`;
    throw new Error(`${why}, and it has no C++ compiler to build them; ${cure}`);
  }
  const { ok, text } = await showing(host, `building the addons on ${host.place}`, () =>
    shell.ask(`CXX=\${CXX:-${compiler}} "$n" "$t/native/build.mjs" && ${inNode(loadAddons)}`),
  );
  if (ok) return change(host, 'rm -rf "$t/native/build/objects"');
  const lines = text.split('\n');
  throw new Error(
    `${why}, and building them failed: ${lines.find((line) => /error/.test(line)) ?? lines.at(-1)}`,
  );
}

/** Resolves with the build's name in the cache. */
async function installOn(host: Host): Promise<string> {
  const { shell, arch, libc, log } = host;
  const addons = addonSets(arch);
  // This says what is missing, before Node is copied in vain, unless an earlier install may have built them.
  if (addons.length === 0 && !host.compiler) {
    const { ok } = await shell.ask('[ -d "$c/latest" ]');
    if (!ok) await provideAddons(host, addons);
  }
  const node = await provideNode(host);
  const codecSet = await codecFiles(arch, libc).catch((error: Error) => {
    log.warn(`installing on ${host.place} without lz4 and zstd: ${error.message}`);
    return undefined;
  });
  const codecs = codecSet && `codecs-${digest([codecSet])}`;
  const program = [programFiles(), sourceFiles()];
  // Hosts of several kinds may share one home.
  const build = digest([...program, ...addons], `${arch} ${libc}`);
  const tidyUp = inNode(
    tidy,
    [node, codecs, build].filter((part) => part !== undefined),
  );
  const lacks = async (part: string): Promise<boolean> => !(await shell.ask(`[ -d "$c/${part}" ]`)).ok;

  // First, since it may make the room that the copy needs.
  await shell.ask(tidyUp);
  if (codecs && (await lacks(codecs))) {
    await send(host, 'the compressors', [codecSet]);
    await change(host, inNode(commit, codecs));
  }
  const isNew = await lacks(build);
  if (isNew) {
    await send(host, 'this build', [...program, await headerFiles(), compiledBundle(arch)]);
    await provideAddons(host, addons);
    await change(host, inNode(commit, build));
  }
  const links: [string, string][] = [];
  if (node) links.push([`${build}/bin/node`, `../../${node}/node`]);
  if (codecs) links.push([`${build}/node_modules`, `../${codecs}`]);
  await change(host, inNode(link, [...links, ['latest', build]]));
  if (isNew) await shell.ask(tidyUp);
  return build;
}

/**
 * Returns the installed program's path, quoted for the remote shell. Unless it is `needed`, a failure after the login
 * costs only a line.
 */
export async function install(
  run: RunScript,
  place: string,
  log: Log,
  needed: boolean,
): Promise<string | undefined> {
  const shell = new RemoteShell();
  let loggedIn = false;
  try {
    await shell.open(run);
    loggedIn = true;
    return `${REMOTE_CACHE}/${await installOn(await survey(shell, place, log))}/bin/wlproxy`;
  } catch (error) {
    const text = `cannot install on ${place}: ${(error as Error).message}`;
    if (needed || !loggedIn) throw new Error(text);
    log.warn(text);
    return undefined;
  } finally {
    await shell.close();
  }
}

// `--install`: puts this build in the remote user's cache. The cache holds parts, each a folder that is named for
// its content and copied once: builds, and the Nodes and compressors that builds link to.
import { isPrebuiltStale } from '../../native/load.ts';
import type { Log } from '../../os/log.ts';
import { packageName } from '../../os/packages.ts';
import { REMOTE_CACHE, SPARE_CACHE, SPARE_IS_OURS } from '../remote-script.ts';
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
import { RemoteShell, UnfitCache } from './shell.ts';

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
  if (addons.length === 0 && isPrebuiltStale(arch))
    log.warn(
      `the prebuilt addons for ${arch} were made from other sources; "node native/build.mjs --prebuilt ${arch}" renews them`,
    );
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

const CHOOSE_A_FOLDER =
  'set WLPROXY_INSTALL_DIR, here or there, to a folder of yours on that host that has room and allows programs';

/** After the cache has failed with `cause`. Resolves with the build's name in the spare cache. */
async function installInSpare(host: Host, cause: string): Promise<string> {
  const { shell, place, log } = host;
  if ((await shell.ask(`[ -n "$wlproxy_chosen" ] || [ "$c" = ${SPARE_CACHE} ]`)).ok)
    throw new Error(`${cause}; ${CHOOSE_A_FOLDER}`);
  const { text: spare } = await shell.ask(`rm -rf "$t"; c=${SPARE_CACHE}; t=$c/\${t##*/}; echo "$c"`);
  try {
    const { ok } = await shell.ask(`mkdir -m 700 "$c"; ${SPARE_IS_OURS} && chmod 700 "$c"`);
    if (!ok) throw new UnfitCache('it cannot be made, or is not yours');
    const build = await installOn(host);
    log.warn(`on ${place}, ${cause}, so wlproxy is installed in ${spare}`);
    return build;
  } catch (error) {
    if (!(error instanceof UnfitCache)) throw error;
    const why = error.message.replace('its cache', 'that folder');
    throw new Error(`${cause}, and ${spare} will not do either: ${why}; ${CHOOSE_A_FOLDER}`);
  }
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
  let shell = new RemoteShell();
  let loggedIn = false;
  try {
    await shell.open(run);
    loggedIn = true;
    const host = await survey(shell, place, log);
    const build = await installOn(host).catch(async (error: unknown) => {
      if (!(error instanceof UnfitCache)) throw error;
      if (shell.hasLeft) {
        await shell.close();
        shell = new RemoteShell();
        await shell.open(run);
      }
      return installInSpare({ ...host, shell }, error.message);
    });
    return `${REMOTE_CACHE}/${build}/bin/wlproxy`;
  } catch (error) {
    const text = `cannot install on ${place}: ${(error as Error).message}`;
    if (needed || !loggedIn) throw new Error(text);
    log.warn(text);
    return undefined;
  } finally {
    await shell.close();
  }
}

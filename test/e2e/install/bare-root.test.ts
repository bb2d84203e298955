// What --install copies, on a host with no compiler, FFmpeg, OpenH264 or TurboJPEG.
import fs from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { startBareHost } from '../../support/bare-host.ts';
import { inBareRoot, worksInBareRoot } from '../../support/bare-root.ts';
import { Compositor } from '../../support/compositor.ts';
import { canHide, checkLicences } from '../../support/installed.ts';
import { needs, root, run } from '../../support/processes.ts';

function options() {
  if (!fs.existsSync(join(root, 'native/build/libopenh264.so')) && !process.env.CI)
    return { skip: 'needs a build that carries OpenH264' };
  return canHide() ? needs('/usr/sbin/sshd', 'bwrap', 'ldd') : { skip: 'cannot mount' };
}

t.test('a copy that --install made', options(), async (t) => {
  const host = await startBareHost(t, new Compositor(t).env);
  t.has(await host.install(), { status: 0 });
  const copy = fs.realpathSync(join(host.cache, 'latest'));
  const program = join(copy, 'bin/wlproxy');
  checkLicences(t, copy, 'build');

  await t.test('has video and previews, though its addon for FFmpeg does not load', (t) =>
    worksInBareRoot(t, program),
  );

  await t.test('says that it has neither once its libraries are gone', async (t) => {
    for (const name of ['libopenh264.so', 'libturbojpeg.so']) fs.rmSync(join(copy, 'native/build', name));
    const said = async (word) => (await run(t, [inBareRoot(t, program), word])).stdout;
    t.match(await said('--version'), /video: no \(there is no encoder or decoder\)\n {2}jpeg: no/);
    const report = await said('doctor');
    t.match(report, /warn +video .*\n.*cure: install libopenh264/);
    t.notMatch(report, /FFmpeg/);
    t.match(
      (await run(t, [program, '--version'])).stdout,
      /video: yes\n {2}jpeg: yes/,
      "the host's own will do",
    );
  });
});

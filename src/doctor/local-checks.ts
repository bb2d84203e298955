// What `wlproxy doctor` finds out about one host.
import { listGlobals } from '../client/compositor-queries.ts';
import { compositorPath, findCompositor } from '../client/compositor.ts';
import { quote } from '../launch/remote-script.ts';
import { lz4, zstdBlocks } from '../native/block-codecs.ts';
import { version } from '../native/features.ts';
import { gpu } from '../native/gpu.ts';
import { whyUnavailable } from '../native/load.ts';
import { jpeg, pixels } from '../native/pixels.ts';
import { zstdStreams } from '../native/zstd.ts';
import { killsAtLogout, lingers, userName } from '../os/logind.ts';
import { packageName, type Package } from '../os/packages.ts';
import { isOnPath } from '../os/processes.ts';
import { openGpu, renderNodes } from '../picture/buffers/gpu-device.ts';
import { handlers } from '../relay/all-handlers.ts';
import { GPU_GLOBALS } from '../relay/pictures/gpu/device.ts';
import { findOffer } from '../relay/registry/offer.ts';
import type { Settings } from '../session/settings.ts';
import { failed, lacking, passed, type Check } from './check.ts';
import { desktopHostChecks } from './desktop-checks.ts';
import { soundChecks } from './sound-checks.ts';
import { videoChecks } from './video-checks.ts';
import { x11Checks } from './x11-checks.ts';

const install = (wanted: Package): string => `install ${packageName(wanted)}`;

function addonCheck(name: string, load: () => unknown, cure: string, present: () => Check): Check {
  const reason = whyUnavailable(load);
  return reason ? lacking(name, reason.split('\n')[0], cure) : present();
}

function gpuCheck({ gpu: wanted, drmNode }: Settings): Check {
  if (!wanted) return passed('GPU', 'off, as --no-gpu asks');
  return addonCheck('GPU', gpu, install('gbm'), () => {
    const device = openGpu(drmNode ? [drmNode] : renderNodes());
    if (typeof device === 'string')
      return lacking(
        'GPU',
        `${device}, so software is used`,
        'if there is one, join the group "render", or name it with --drm-node',
      );
    const found = `${device.path}, ${device.hasTimelines ? 'with' : 'without'} timelines`;
    return device.implicitFault
      ? lacking(
          'GPU',
          `${found}; only linear buffers are offered, since the driver's own layout fails: ${device.implicitFault}`,
          'if an app cannot draw into those, use --no-gpu',
        )
      : passed('GPU', found);
  });
}

function logoutChecks(): Check[] {
  if (!killsAtLogout() || (lingers() && isOnPath('systemd-run'))) return [];
  const user = userName();
  return [
    lacking(
      'named sessions',
      "logind kills this user's processes at logout (KillUserProcesses), and named sessions with them",
      `run "loginctl enable-linger ${quote(user)}", or add ${user} to KillExcludeUsers in /etc/systemd/logind.conf`,
    ),
  ];
}

export function hostChecks(settings: Settings): Check[] {
  const broken = whyUnavailable(pixels);
  return [
    passed('version', `wlproxy ${version}, Node.js ${process.versions.node}, ${process.arch}`),
    broken
      ? failed('pixel addon', new Error(broken), `${install('compiler')}, then install wlproxy again`)
      : passed('pixel addon', pixels().kernels()[0]),
    ...Object.entries({ lz4, zstd: zstdBlocks }).map(([name, load]) =>
      addonCheck(name, load, "install wlproxy again, with npm's optional dependencies", () =>
        passed(name, 'present'),
      ),
    ),
    addonCheck('zstd history', zstdStreams, install('zstd'), () => passed('zstd history', 'present')),
    gpuCheck(settings),
    ...videoChecks(),
    addonCheck('JPEG', jpeg, `${install('jpeg')}, for previews of photographs`, () =>
      passed('JPEG', 'present'),
    ),
    ...soundChecks(),
    ...x11Checks(settings),
    ...desktopHostChecks(),
    ...logoutChecks(),
  ];
}

export async function compositorChecks(settings: Settings): Promise<Check[]> {
  try {
    const place = process.env.WAYLAND_SOCKET ? 'WAYLAND_SOCKET' : compositorPath();
    const globals = await listGlobals(findCompositor()(), settings.protocols);
    const names = [...new Set(globals.map(({ interfaceName }) => interfaceName))];
    const hidden = names.flatMap((name) => {
      const { version: offered, reason } = findOffer({ role: 'display', settings }, handlers, name);
      return offered === 0 && !GPU_GLOBALS.includes(name) ? `${name} (${reason})` : [];
    });
    return [
      passed('compositor', `${place}, with ${names.length} kinds of global`),
      passed('hidden globals', hidden.join(', ') || 'none'),
    ];
  } catch (error) {
    return [failed('compositor', error, 'check that WAYLAND_DISPLAY names a running compositor')];
  }
}

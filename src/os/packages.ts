// What this host's distribution calls the packages that our cures ask for.
import { readFileSync } from 'node:fs';

const FAMILIES = [['debian', 'ubuntu'], ['fedora', 'rhel'], ['arch']];
const INSTALLERS = ['apt-get install', 'dnf install', 'pacman -S'];

/** In the order of `FAMILIES`. */
const PACKAGES = {
  compiler: ['g++', 'gcc-c++', 'gcc'],
  dbusDaemon: ['dbus-daemon', 'dbus-daemon', 'dbus'],
  ffmpegHeaders: ['libavcodec-dev libva-dev', 'libavcodec-free-devel libva-devel', 'ffmpeg libva'],
  gbm: ['libgbm1', 'mesa-libgbm', 'mesa'],
  jpeg: ['libturbojpeg0 or libturbojpeg', 'turbojpeg', 'libjpeg-turbo'],
  openh264: ['libopenh264-7 or libopenh264-8', 'openh264', 'openh264'],
  pipewire: [
    'pipewire and wireplumber',
    'pipewire, pipewire-pulseaudio and wireplumber',
    'pipewire, pipewire-pulse and wireplumber',
  ],
  pipewirePulse: ['pipewire-pulse', 'pipewire-pulseaudio', 'pipewire-pulse'],
  soundLibraries: ['libopus0 and libpulse0', 'opus and pulseaudio-libs', 'opus and libpulse'],
  sshAskpass: ['ssh-askpass', 'openssh-askpass', 'x11-ssh-askpass'],
  sshClient: ['openssh-client', 'openssh-clients', 'openssh'],
  xwayland: ['xwayland', 'xorg-x11-server-Xwayland', 'xorg-xwayland'],
  zstd: ['libzstd1', 'libzstd', 'zstd'],
};

export type Package = keyof typeof PACKAGES;

function ownRelease(): string {
  for (const path of ['/etc/os-release', '/usr/lib/os-release']) {
    try {
      return readFileSync(path, 'utf8');
    } catch {
      // The next may be there.
    }
  }
  return '';
}

function columnOf(release: string): number | undefined {
  const ids = [...release.matchAll(/^ID(?:_LIKE)?=(.*)/gm)].flatMap(([, value]) => value.split(/["'\s]/));
  const column = FAMILIES.findIndex((family) => family.some((id) => ids.includes(id)));
  return column < 0 ? undefined : column;
}

/** `release` is the text of a host's os-release. */
export function packageName(wanted: Package, release: string = ownRelease()): string {
  const column = columnOf(release);
  return column === undefined ? `${PACKAGES[wanted][0]} (as Debian has it)` : PACKAGES[wanted][column];
}

/** Nothing on a distribution that we do not know. */
export function installer(): string | undefined {
  const column = columnOf(ownRelease());
  return column === undefined ? undefined : INSTALLERS[column];
}

// Cures name the packages of the host's own distribution.
import t from 'tap';
import { packageName } from '../../../src/os/packages.ts';

t.test('a distribution is known by its own name or by its kin', async (t) => {
  for (const [release, name] of [
    ['ID=debian', 'xwayland'],
    ['ID=linuxmint\nID_LIKE=ubuntu', 'xwayland'],
    ['VERSION_ID=43\nID=fedora\n', 'xorg-x11-server-Xwayland'],
    ['ID="rocky"\nID_LIKE="rhel centos fedora"', 'xorg-x11-server-Xwayland'],
    ["ID=manjaro\nID_LIKE='arch'", 'xorg-xwayland'],
    ['ID=alpine\nVARIANT_ID=arch', 'xwayland (as Debian has it)'],
    ['', 'xwayland (as Debian has it)'],
  ])
    t.equal(packageName('xwayland', release), name);
  t.match(packageName('pipewire', 'ID=fedora'), 'pipewire-pulseaudio ');
  t.match(packageName('pipewire', 'ID=arch'), 'pipewire-pulse ');
});

import { startMutter } from '../support/nested-desktops.ts';
import { testDesktop } from './desktop.ts';

await testDesktop('mutter', (t) =>
  startMutter(t, { settings: '[org/gnome/desktop/peripherals/keyboard]\nrepeat=false' }),
);

import { startKwin } from '../support/nested-desktops.ts';
import { testDesktop } from './desktop.ts';

await testDesktop('KWin', (t) => startKwin(t, { files: { kcminputrc: '[Keyboard]\nKeyRepeat=nothing\n' } }));

import { startSway } from '../support/desktops.ts';
import { testDesktop } from './desktop.ts';

await testDesktop('sway', (t) => startSway(t, { config: 'input * repeat_rate 0' }));

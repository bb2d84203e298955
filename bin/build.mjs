// Builds the addons and the bundle for this machine.
import './root.mjs';

await import('../native/build.mjs');
await import('./bundle.mjs');

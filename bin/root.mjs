// The package's folder, for the scripts beside this one. An old Node is turned away before they start.
import path from 'node:path';

if (!import.meta.dirname) {
  console.error(`wlproxy: building needs Node.js 20.11 or later, and this is ${process.version}`);
  process.exit(1);
}

export const root = path.dirname(import.meta.dirname);

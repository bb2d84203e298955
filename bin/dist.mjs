// Usage: dist.mjs FOLDER
// Writes the files of dist/. Run as a program, it saves the running Node's compiled form of that folder's bundle.
import fs from 'node:fs';
import path from 'node:path';
import v8 from 'node:v8';
import { Script } from 'node:vm';

/** Renaming keeps a wlproxy that is starting from reading half a file. */
function save(file, content) {
  fs.writeFileSync(`${file}.${process.pid}`, content);
  fs.renameSync(`${file}.${process.pid}`, file);
}

export function saveCodeCache(dist) {
  const filename = path.join(dist, 'wlproxy.cjs');
  // Without this, only the top level would be compiled. The flags are part of the cache's key.
  v8.setFlagsFromString('--no-lazy');
  const script = new Script(fs.readFileSync(filename, 'latin1'), { filename });
  v8.setFlagsFromString('--lazy');
  // V8 does not check the architecture, so bin/wlproxy does, by these last bytes.
  const architecture = Buffer.from(process.arch.padEnd(8));
  save(path.join(dist, 'wlproxy.cache'), Buffer.concat([script.createCachedData(), architecture]));
}

export function saveBundle(dist, source) {
  fs.mkdirSync(dist, { recursive: true });
  // V8 checks only the source's length, so an old cache must never meet a new bundle.
  fs.rmSync(path.join(dist, 'wlproxy.cache'), { force: true });
  save(path.join(dist, 'wlproxy.cjs'), source);
  saveCodeCache(dist);
}

if (process.argv[1] === import.meta.filename) saveCodeCache(process.argv[2]);

// A digest of the addons' sources. The bundle and each prebuilt set carry it, so that a set from other sources is noticed.
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';

export function sourcesDigest() {
  const native = import.meta.dirname;
  const sources = fs
    .readdirSync(native, { withFileTypes: true })
    .filter((entry) => entry.isDirectory() && !/^(build|prebuilt|node_modules)$/.test(entry.name))
    .flatMap(({ name }) =>
      fs.readdirSync(path.join(native, name), { recursive: true }).map((file) => path.join(name, file)),
    )
    .filter((file) => /\.(cc|h|map)$/.test(file));
  const hash = createHash('sha256');
  for (const file of sources.sort()) hash.update(file).update(fs.readFileSync(path.join(native, file)));
  return hash.digest('hex');
}

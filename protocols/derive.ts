// Rewrites tables.json from protocol XML:  npx tsx protocols/derive.ts FOLDER_OR_FILE...
// An interface keeps its highest version, so the existing tables need not be derived again.
import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { mergeTables, type Tables } from '../src/wayland/signatures.ts';
import { tablesFromXml } from '../src/wayland/xml.ts';

function xmlFiles(path: string): string[] {
  if (!statSync(path).isDirectory()) return path.endsWith('.xml') ? [path] : [];
  return readdirSync(path)
    .sort()
    .flatMap((name) => xmlFiles(join(path, name)));
}

const target = new URL('tables.json', import.meta.url);
const existing = existsSync(target) ? (JSON.parse(readFileSync(target, 'utf8')) as Tables) : {};
const derived = process.argv
  .slice(2)
  .flatMap(xmlFiles)
  .map((file) => tablesFromXml(readFileSync(file, 'utf8'), file));
const lines = Object.entries(mergeTables([...derived, existing]))
  .sort(([a], [b]) => (a < b ? -1 : 1))
  .map(([name, table]) => `${JSON.stringify(name)}:${JSON.stringify(table)}`);
writeFileSync(target, `{\n${lines.join(',\n')}\n}\n`);
console.log(`${lines.length} interfaces`);

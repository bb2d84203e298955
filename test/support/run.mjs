// Usage: run.mjs [--quick] FOLDER_OR_FILE...
// Runs tap files, each in a process of its own, and counts their top-level tests.
// `--quick` leaves out the end-to-end files that need a program of the system.
import { spawn } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { parseArgs } from 'node:util';

const tests = path.dirname(import.meta.dirname);
const { values, positionals } = parseArgs({
  options: { quick: { type: 'boolean' } },
  allowPositionals: true,
});
const named = positionals.flatMap((name) => {
  if (name.endsWith('.ts')) return path.resolve(name);
  const folder = fs.existsSync(path.join(tests, name)) ? path.join(tests, name) : path.resolve(name);
  const names = fs.readdirSync(folder, { recursive: true }).filter((file) => file.endsWith('.test.ts'));
  return names.sort().map((file) => path.join(folder, file));
});

/** Whether a file calls `needs` or one of its kind, itself or through a helper that it imports. */
function needsProgram(file, seen = new Set()) {
  if (seen.has(file) || !file.startsWith(tests)) return false;
  seen.add(file);
  const text = fs.readFileSync(file, 'utf8');
  const imports = [...text.matchAll(/from '(\..+\.ts)'/g)].map(([, name]) => path.join(file, '..', name));
  return /(?<!function )\bneeds(?!Addon)\w*\(/.test(text) || imports.some((each) => needsProgram(each, seen));
}

const isEndToEnd = (file) => file.startsWith(path.join(tests, 'e2e'));
const files = named.filter((file) => !(values.quick && isEndToEnd(file) && needsProgram(file)));
const totals = { passed: 0, failed: 0, skipped: 0 };

async function run(file) {
  const started = Date.now();
  const child = spawn(process.execPath, ['--import', 'tsx', file], {
    env: { TAP_TIMEOUT: '1500', TAP_COLOR: '0', ...process.env },
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  let output = '';
  child.stdout.on('data', (bytes) => (output += bytes));
  child.stderr.on('data', (bytes) => (output += bytes));
  const status = await new Promise((resolve) => child.on('close', resolve));
  const results = output.match(/^(not )?ok .*/gm) ?? [];
  const skipped = results.filter((line) => line.includes('# SKIP'));
  const failed = results.filter((line) => line.startsWith('not')).length;
  const broken = status !== 0 || results.length === 0;
  totals.skipped += skipped.length;
  totals.passed += results.length - failed - skipped.length;
  totals.failed += failed || Number(broken);
  if (failed || broken) console.log(output.replace(/^\s+ok .*\n/gm, ''));
  const seconds = ((Date.now() - started) / 1000).toFixed(0);
  console.log(
    `${failed || broken ? 'FAIL' : 'ok  '} ${path.relative(tests, file)}: ${results.length} tests, ${seconds} s`,
  );
  for (const line of skipped) console.log(`       ${line}`);
}

const worker = async () => {
  while (files.length > 0) await run(files.shift());
};
await Promise.all(Array.from({ length: Math.min(os.availableParallelism(), 4) }, worker));
if (totals.skipped) console.log(`${totals.skipped} skipped`);
console.log(`${totals.passed} passed, ${totals.failed} failed`);
process.exitCode = totals.failed > 0 ? 1 : 0;

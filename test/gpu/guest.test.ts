// Runs the cases in cases/ inside an emulated guest that has real dma-bufs, fences, timelines and vsock.
// Arguments choose cases by a part of their name.
import { join } from 'node:path';
import { build } from 'esbuild';
import t from 'tap';
import { needs, root, run } from '../support/processes.ts';

// Loading TypeScript and tap takes minutes under emulation, so the guest gets a plain bundle.
const bundle = join(root, 'native/build/guest-cases.mjs');
await build({
  entryPoints: [join(import.meta.dirname, 'cases/main.ts')],
  outfile: bundle,
  bundle: true,
  platform: 'node',
  format: 'esm',
  packages: 'external',
});

const options = needs('qemu-system-x86_64');
if (options.skip) {
  t.test('the guest', options, () => {});
} else {
  const words = [
    join(root, 'test/support/gpu-vm'),
    'env',
    'WLPROXY_TEST_PATIENCE_MS=150000',
    process.execPath,
    bundle,
    ...process.argv.slice(2),
  ];
  t.setTimeout(3_100_000);
  const guest = await run(t, words, {
    cwd: root,
    env: { ...process.env, GPU_VM_TIMEOUT: '3000' },
    patienceMs: 3_050_000,
  });
  for (const line of guest.stdout.split('\n').filter((text) => text.startsWith('{'))) {
    const { name, error, seconds } = JSON.parse(line);
    t.test(`${name} (${seconds} s)`, async (t) => t.equal(error, undefined));
  }
  t.test('the guest ran to its end', async (t) => t.equal(guest.status, 0, guest.stderr));
}

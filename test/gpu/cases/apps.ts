// Mesa's own clients, on real compositors. Screenshots go to dist/, for people to look at.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { fourcc } from '../../../src/picture/formats.ts';
import { colourCount, startSway, startWeston } from '../../support/desktops.ts';
import { startHalves } from '../../support/halves.ts';
import { launch, root, until } from '../../support/processes.ts';
import { seeded } from '../../support/random.ts';
import { mapFile } from '../../support/raw.ts';
import { bufferFor, imageOf, newImage } from './drm.ts';

const MESA = { MESA_LOADER_DRIVER_OVERRIDE: 'kms_swrast', GALLIUM_DRIVER: 'softpipe' };
const GL_SWAY = {
  GALLIUM_DRIVER: 'softpipe',
  WLR_BACKENDS: 'drm',
  LIBSEAT_BACKEND: 'builtin',
  SEATD_VTBOUND: '0',
  WLR_RENDERER: 'gles2',
  WLR_RENDERER_ALLOW_SOFTWARE: '1',
  WLR_DRM_DEVICES: '/dev/dri/card0',
};

export const setUp = undefined;

const holdsDmabufs = ({ pid }) =>
  fs.readdirSync(`/proc/${pid}/fd`).some((fd) => {
    try {
      return fs.readlinkSync(`/proc/${pid}/fd/${fd}`).includes('dmabuf');
    } catch {
      return false;
    }
  });

async function showApp(t, desktop, halves, words, name) {
  const app = launch(t, words, { env: { ...halves.env, ...MESA } });
  const said = () => `${words[0]} to appear: ${app.stderr}${halves.server.stderr}${halves.client.stderr}`;
  const picture = await until(
    said,
    async () => {
      assert.ok(!app.ended, said());
      const now = await desktop.photograph();
      return colourCount(now) > 1000 && now;
    },
    1000,
  );
  fs.writeFileSync(
    join(root, `dist/${name}.ppm`),
    Buffer.concat([Buffer.from(`P6\n${picture.width} ${picture.height}\n255\n`), picture.pixels]),
  );
  const sides = [halves.server, halves.client].map(holdsDmabufs);
  await app.stop();
  return sides;
}

export const cases = {
  async 'apps: weston-simple-egl, a known pattern and an exported frame on sway'(t) {
    const sway = await startSway(t, { size: '640x480', env: GL_SWAY, keyboard: false });
    const halves = await startHalves(t, sway, { both: ['-d'] });
    assert.deepEqual(await showApp(t, sway, halves, ['weston-simple-egl'], 'egl-on-sway'), [true, true]);
    await sway.awaitWindows(0);

    const app = await halves.connect();
    const { surface } = await app.window();
    const image = newImage('XR24', 200, 100, { padding: 96 });
    image.paint(seeded(4));
    app.show(surface, bufferFor(app, image));
    const wanted = image.rows.map((row) =>
      Buffer.from(row)
        .swap32()
        .filter((_, index) => index % 4 > 0),
    );
    /** sway puts a small window in the middle of its place. */
    const hasPattern = ({ pixels, width }) => {
      const start = pixels.indexOf(wanted[0]);
      return (
        start >= 0 && wanted.every((row, y) => pixels.subarray(start + 3 * width * y).indexOf(row) === 0)
      );
    };
    await until('the pattern', async () => hasPattern(await sway.photograph()), 500);

    const frame = app.use('zwlr_export_dmabuf_manager_v1').send('capture_output', 0, app.use('wl_output'));
    app.show(surface, bufferFor(app, image));
    await frame.next('ready');
    const [[[width, height, , , , , format]], [[, fd, size, offset, stride]]] = [
      frame.all('frame'),
      frame.all('object'),
    ];
    assert.ok([fourcc('XR24'), fourcc('AR24')].includes(format));
    const { rows } = imageOf([{ memory: mapFile(fd, size, false), offset, stride }], 'XR24', width, height);
    assert.ok(
      hasPattern({
        width,
        pixels: Buffer.concat(rows)
          .swap32()
          .filter((_, index) => index % 4 > 0),
      }),
    );
  },

  async 'apps: weston-simple-dmabuf-egl on weston'(t) {
    const weston = await startWeston(t, ['--use-gl'], { GALLIUM_DRIVER: 'softpipe' });
    const halves = await startHalves(t, weston, { both: ['-d'] });
    assert.deepEqual(await showApp(t, weston, halves, ['weston-simple-dmabuf-egl'], 'dmabuf-egl-on-weston'), [
      true,
      true,
    ]);
  },

  async 'apps: weston-simple-egl on a compositor without linux-dmabuf'(t) {
    const sway = await startSway(t, { size: '640x480', keyboard: false });
    const halves = await startHalves(t, sway, { both: ['-d'] });
    assert.deepEqual(await showApp(t, sway, halves, ['weston-simple-egl'], 'egl-on-pixman'), [true, false]);
    assert.match(halves.client.stderr, /shown through shm: the compositor has no zwp_linux_dmabuf_v1/);
  },
};

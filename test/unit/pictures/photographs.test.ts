// What may be previewed: photographs, and none of the text or interface beside them or on them.
import fs from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { buildForTests } from '../../../native/build.mjs';
import { folder, output, root } from '../../support/processes.ts';

const [WIDTH, HEIGHT] = [650, 330];
const SIZE = `${WIDTH}x${HEIGHT}`;
const grainy = (blur) =>
  `color=0x507050:${SIZE},format=gbrp,noise=alls=100:allf=u:all_seed=1,gblur=sigma=${blur},noise=alls=4:allf=u:all_seed=2`;
const PHOTOGRAPHS = { detailed: grainy(0.7), smooth: grainy(12) };
const text = (y, size, style) =>
  `drawtext=font=DejaVu Sans:text=The quick brown fox jumps:x=37:y=${y}:fontsize=${size}:${style}`;
const CAPTIONS = [
  text(13, 12, 'fontcolor=white'),
  text(62, 16, 'fontcolor=black'),
  text(117, 14, 'fontcolor=yellow:shadowx=1:shadowy=1'),
  text(175, 20, 'fontcolor=red'),
  text(250, 44, 'fontcolor=white'),
].join();

await buildForTests(
  'photographs',
  [join(root, 'test/support/photographs.cc'), join(root, 'native/pixels/preview/photographs.cc')],
  ['-O1', '-fsanitize=address,undefined', '-fno-sanitize-recover=all'],
);

async function draw(t, filters) {
  const file = join(folder(t), 'frame');
  const format = ['-frames:v', '1', '-f', 'rawvideo', '-pix_fmt', 'bgr0'];
  await output(t, ['ffmpeg', '-v', 'error', '-f', 'lavfi', '-i', filters, ...format, file]);
  return { file, bytes: fs.readFileSync(file) };
}

/** The index of each pixel that may be previewed, when only the rows above `height` are in view. */
async function previewed(t, { file }, { height = HEIGHT, firstRow = 0 } = {}) {
  const program = join(root, 'native/build/test/photographs');
  const lines = String(await output(t, [program, file, ...[WIDTH, height, firstRow].map(String)]));
  return (lines.match(/.+/g) ?? []).flatMap((line) => {
    const [x, y, columns, rows] = line.split(' ').map(Number);
    return Array.from(
      { length: columns * rows },
      (_, at) => (y + Math.floor(at / columns)) * WIDTH + x + (at % columns),
    );
  });
}

const differing = (pixels, a, b) =>
  pixels.filter((at) => a.bytes.readUIntLE(4 * at, 3) !== b.bytes.readUIntLE(4 * at, 3)).length;

for (const [name, photograph] of Object.entries(PHOTOGRAPHS)) {
  t.test(`a ${name} photograph is previewed, and its captions are not`, async (t) => {
    const [bare, captioned] = [await draw(t, photograph), await draw(t, `${photograph},${CAPTIONS}`)];
    t.ok((await previewed(t, bare)).length > 0.97 * WIDTH * HEIGHT, 'all of the bare photograph');
    const pixels = await previewed(t, captioned);
    t.ok(pixels.length > 0.4 * WIDTH * HEIGHT, 'the photograph between the captions');
    t.equal(differing(pixels, bare, captioned), 0, 'no pixel of a caption');
    for (const height of [15, 18, 21, 252, 254, 259]) {
      const strip = await previewed(t, captioned, { height, firstRow: height - 1 });
      t.equal(differing(strip, bare, captioned), 0, `none as row ${height} scrolls into view`);
    }
  });
}

t.test('the page around a photograph is trimmed off', async (t) => {
  const page = await draw(t, `${PHOTOGRAPHS.detailed},crop=400:200,pad=${WIDTH}:${HEIGHT}:90:38:white`);
  const pixels = await previewed(t, page);
  t.equal(pixels.filter((at) => page.bytes.readUIntLE(4 * at, 3) === 0xffffff).length, 0);
  t.equal(pixels.length, 400 * 200);
});

t.test('nothing of an interface is previewed', async (t) => {
  const plain = (colour) => `color=${colour}:${SIZE},format=gbrp`;
  const pages = {
    'text on a page': `${plain('gray')},${CAPTIONS}`,
    'dim text': `${plain('0x303030')},${text(40, 13, 'fontcolor=0x585858')}`,
    'a gradient downwards': `${plain('black')},geq=r=Y/2:g=Y/3:b=200`,
    'text on a gradient sideways': `${plain('black')},geq=r=X/3:g=X/4:b=200,${CAPTIONS}`,
    'a faint dot': `${plain('black')},geq=r=240-10*lt(hypot(X-90\\,Y-40)\\,7):g=240:b=240`,
  };
  for (const [name, filters] of Object.entries(pages))
    t.equal((await previewed(t, await draw(t, filters))).length, 0, name);
});

// Pages that move in other ways than a scroll. Each has a `draw` of the time in seconds, which runs in the browser.
import fs from 'node:fs';
import { join } from 'node:path';
import { folder } from '../../support/processes.ts';
import { prose } from './apps.ts';

function text(from, to, style) {
  const paragraphs = prose()
    .replace(/[<&]/g, '')
    .split(/\n\s*\n/)
    .slice(from, to)
    .map((each) => (each.length < 60 ? `<h3>${each}</h3>` : `<p>${each}</p>`));
  return `<div style="position:absolute;${style}">${paragraphs.join('')}</div>`;
}

const PAGE = 'inset:0;padding:0 260px;background:white';
const CANVAS = `<canvas width="1920" height="1080"></canvas>
  <script>const pen = document.querySelector('canvas').getContext('2d');</script>`;

/** In `draw`, `first` and `second` are the elements of the body. */
export const ANIMATIONS = {
  zoom: {
    body: () => text(0, 40, `${PAGE};transform-origin:40% 30%`),
    draw: 'first.style.transform = `scale(${2 ** time})`;',
  },
  pan: {
    body: () => text(0, 300, 'width:3000px;columns:4;column-gap:30px;font:14px/1.3 sans-serif'),
    draw: `first.style.left = -Math.round(700 * time + 90 * Math.sin(5 * time)) + 'px';
      first.style.top = -Math.round(420 * time + 60 * (1 - Math.cos(9 * time))) + 'px';`,
  },
  fade: {
    body: () => text(0, 40, PAGE) + text(50, 90, PAGE),
    draw: 'second.style.opacity = time;',
  },
  gradient: {
    body: () => `${text(0, 60, 'left:260px;right:260px;color:white')}
      <style>body { background: linear-gradient(135deg, #16306b, #7b2d8b 55%, #d9643a) }</style>`,
    draw: "first.style.top = -Math.round(360 * time) + 'px';",
  },
  model: {
    body: () => CANVAS,
    draw: `const [AROUND, ACROSS, turn, tilt] = [48, 20, 0.5 + time, 1 + 0.3 * time];
      const corner = (i, j) => {
        const [u, v] = [(2 * Math.PI * i) / AROUND, (2 * Math.PI * j) / ACROSS];
        const radius = 290 + (110 + 25 * Math.cos(3 * u)) * Math.cos(v);
        const [x, y, z] = [radius * Math.cos(u + turn), radius * Math.sin(u + turn), 120 * Math.sin(v)];
        return [x, y * Math.cos(tilt) - z * Math.sin(tilt), y * Math.sin(tilt) + z * Math.cos(tilt)];
      };
      const faces = Array.from({ length: AROUND * ACROSS }, (_, n) => {
        const [i, j] = [n % AROUND, Math.floor(n / AROUND)];
        return [corner(i, j), corner(i + 1, j), corner(i + 1, j + 1), corner(i, j + 1)];
      });
      pen.fillStyle = '#2b3038';
      pen.fillRect(0, 0, 1920, 1080);
      pen.strokeStyle = '#10141a';
      for (const face of faces.sort((a, b) => a[0][2] + a[2][2] - b[0][2] - b[2][2])) {
        const [a, b] = [1, 3].map((n) => face[n].map((value, axis) => value - face[0][axis]));
        const normal = [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
        const light = Math.abs(0.4 * normal[0] - 0.5 * normal[1] + 0.77 * normal[2]) / Math.hypot(...normal);
        pen.fillStyle = 'hsl(207 45% ' + (25 + 50 * light) + '%)';
        pen.beginPath();
        for (const [x, y, z] of face) pen.lineTo(960 + x / (0.9 - z / 2500), 540 + y / (0.9 - z / 2500));
        pen.closePath();
        pen.fill();
        pen.stroke();
      }`,
  },
  plot: {
    body: () => CANVAS,
    // The samples move by a fraction of a pixel more than a whole number, as they do on an axis of time.
    draw: `const noise = (n) => ((Math.sin(12.9898 * n) * 43758.5453) % 1) / 2;
      pen.fillStyle = 'white';
      pen.fillRect(0, 0, 1920, 1080);
      pen.font = '14px sans-serif';
      pen.fillStyle = '#ddd';
      for (let x = 100; x <= 1860; x += 160) pen.fillRect(x, 40, 1, 960);
      for (let y = 40; y <= 1000; y += 96) pen.fillRect(100, y, 1760, 1);
      pen.fillStyle = '#333';
      for (let n = 0; n <= 11; n++) pen.fillText(n - 11 + ' s', 88 + 160 * n, 1024);
      for (let n = 0; n <= 10; n++) pen.fillText(100 - 10 * n + ' %', 50, 45 + 96 * n);
      pen.lineWidth = 1.5;
      ['#1f77b4', '#ff7f0e', '#2ca02c', '#d62728'].forEach((colour, line) => {
        pen.strokeStyle = colour;
        pen.beginPath();
        for (let at = 0; at < 400; at++) {
          const n = at + Math.round(60 * time);
          const value = 70 * Math.sin(n / (17 + 9 * line)) + 45 * noise(n + 1000 * line);
          pen.lineTo(100 + (1760 * at) / 399, 190 + 220 * line + value);
        }
        pen.stroke();
      });`,
  },
};

/** Goes on by a sixtieth of a second at each key. Its title then says which frame it shows. */
export function animatedPage(t, name) {
  const { body, draw } = ANIMATIONS[name];
  const file = join(folder(t), 'page.html');
  fs.writeFileSync(
    file,
    `<!doctype html><html style="overflow:hidden"><body style="margin:0;height:100vh;font:16px/1.5 sans-serif">${body()}
    <script>const [first, second] = document.body.children;
    function draw(time) { ${draw} }
    let frame = 0;
    onload = onkeydown = () => { draw(frame / 60); document.title = 'ready ' + frame++ + '.'; };</script>`,
  );
  return file;
}

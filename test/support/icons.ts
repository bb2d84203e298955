// Image files of one colour.
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';

/** The path's ending chooses between SVG and, whatever it is called, a bitmap. */
export function writeIcon(path, [red, green, blue], width, height = width) {
  mkdirSync(dirname(path), { recursive: true });
  const drawing = `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}">
    <rect width="100%" height="100%" fill="rgb(${red},${green},${blue})"/></svg>`;
  const pixels = Buffer.alloc(width * height * 3, Buffer.from([red, green, blue]));
  const bitmap = Buffer.concat([Buffer.from(`P6\n${width} ${height}\n255\n`), pixels]);
  writeFileSync(path, path.endsWith('.svg') ? drawing : bitmap);
  return path;
}

// A dock shows no names, so the icon of a remote app gets a dot in its corner. Each host has its own colour.
import { shortName } from '../../os/short-name.ts';
import type { Icon } from '../icons/load.ts';

const COLOURS = [0x1c71d8, 0x26a269, 0xe5a50a, 0xe66100, 0xc01c28, 0x9141ac, 0x0e9aa7, 0xd56199];
const WHITE = 0xffffff;
/** Of the icon's shorter side. */
const [OUTER, INNER] = [0.19, 0.15];

export function withBadge({ width, height, rgba: plain }: Icon, host: string): Icon {
  const rgba = Buffer.from(plain);
  const side = Math.min(width, height);
  const [centreX, centreY] = [width - OUTER * side, height - OUTER * side];
  const disc = (radius: number, colour: number): void => {
    for (let y = Math.floor(centreY - radius); y < height; y++) {
      for (let x = Math.floor(centreX - radius); x < width; x++) {
        const cover = Math.min(1, radius + 0.5 - Math.hypot(x + 0.5 - centreX, y + 0.5 - centreY));
        if (cover <= 0) continue;
        const at = 4 * (y * width + x);
        const under = (rgba[at + 3] / 255) * (1 - cover);
        for (const [index, shift] of [16, 8, 0].entries())
          rgba[at + index] = (((colour >> shift) & 255) * cover + rgba[at + index] * under) / (cover + under);
        rgba[at + 3] = Math.round(255 * (cover + under));
      }
    }
  };
  disc(OUTER * side, WHITE);
  disc(INNER * side, COLOURS[parseInt(shortName(host, 4), 36) % COLOURS.length]);
  return { width, height, rgba };
}

// Fonts as Pango writes them, such as "Noto Sans Bold 10", and as Qt does.

/** On the scale of Qt 5, which Qt 6 reads too. */
const WEIGHTS: Record<string, number> = { Light: 25, Regular: 50, Medium: 57, 'Semi-Bold': 63, Bold: 75 };
const STYLE = new RegExp(`((?: (?:${Object.keys(WEIGHTS).join('|')}|Italic|Oblique))*) ([\\d.]+)$`);
const [ANY_STYLE, TYPEWRITER] = [5, 2];
/** Qt 6 writes more fields than this, and weights from 100 to 900. */
const QT5_FIELDS = 11;

/** A host that lacks the family would otherwise take a proportional one. */
export const orAnyMonospace = (font: string): string =>
  font.replace(STYLE, ',Monospace$&').replace(',,', ',');

export function toQtFont(font: string, scale: number, isFixed: boolean): string {
  const [, style = '', size] = STYLE.exec(font) ?? [];
  const [family] = font.replace(STYLE, '').split(',');
  const weight = style.split(' ').reduce((last, word) => WEIGHTS[word] ?? last, WEIGHTS.Regular);
  const [points, slant] = [(Number(size) * scale).toFixed(1), Number(/Italic|Oblique/.test(style))];
  return [
    family,
    points,
    -1,
    isFixed ? TYPEWRITER : ANY_STYLE,
    weight,
    slant,
    0,
    0,
    Number(isFixed),
    0,
  ].join();
}

export function fromQtFont(font: string): string {
  const fields = font.split(',');
  const [family, size, , , weight = 0, slant] = fields;
  const isBold = Number(weight) >= (fields.length > QT5_FIELDS ? 700 : WEIGHTS.Bold);
  return `${family.replace(/ \[.*/, '')}${isBold ? ' Bold' : ''}${Number(slant) ? ' Italic' : ''} ${size}`;
}

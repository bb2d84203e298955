// The two headline results as an SVG of horizontal bars.

const [OURS, THEIRS] = ['#2166ac', '#9e9e9e'];

const text = (x, y, content, more = '') => `<text x="${x}" y="${y}" ${more}>${content}</text>`;
const bar = (x, y, length, colour, label) =>
  `<rect x="${x}" y="${y}" width="${length.toFixed(1)}" height="16" fill="${colour}"/>${text((x + length + 5).toFixed(1), y + 13, label)}`;

export function drawChart({ bytes, fps }) {
  const most = Math.max(...bytes.map(([, ratio]) => ratio));
  const left = bytes.flatMap(([scene, ratio], row) => [
    text(80, 63 + 28 * row, scene, 'text-anchor="end"'),
    bar(88, 50 + 28 * row, (250 * ratio) / most, OURS, `${ratio.toFixed(1)}×`),
  ]);
  const right = fps.flatMap(([link, ours, theirs], row) => [
    text(555, 72 + 56 * row, link, 'text-anchor="end"'),
    bar(563, 50 + 56 * row, 3 * ours, OURS, `${ours.toFixed(0)} wlproxy`),
    bar(563, 68 + 56 * row, 3 * theirs, THEIRS, `${theirs.toFixed(0)} waypipe`),
  ]);
  return [
    '<svg xmlns="http://www.w3.org/2000/svg" width="840" height="230" font-family="sans-serif" font-size="13">',
    '<rect width="840" height="230" fill="#fff"/>',
    text(20, 28, 'Times fewer bytes than waypipe, both with zstd', 'font-weight="bold"'),
    text(440, 28, 'Frames a second, scrolling browser at 1080p', 'font-weight="bold"'),
    ...left,
    ...right,
    '</svg>\n',
  ].join('\n');
}

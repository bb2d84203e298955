// Rules for dependency-cruiser, which `npm run lint` runs. Type imports count like any other.

/** Imports point down this list only. Folders that share a row do not import each other. */
const LAYERS = [
  ['cli'],
  ['doctor'],
  ['launch'],
  ['client', 'server'],
  ['session'],
  ['audio', 'x11'],
  ['relay'],
  ['picture'],
  ['link'],
  ['wayland'],
  ['os'],
  ['native'],
  ['flow'],
];

const within = (folders) => `^src/(${folders.join('|')})/`;

export default {
  forbidden: [
    { name: 'no-cycle', severity: 'error', from: {}, to: { circular: true } },
    {
      name: 'folder-without-a-layer',
      severity: 'error',
      from: {},
      to: { path: '^src/', pathNot: within(LAYERS.flat()) },
    },
    ...LAYERS.flatMap((row, index) =>
      row.map((folder) => ({
        name: `${folder}-imports-down-only`,
        severity: 'error',
        from: { path: within([folder]) },
        to: { path: '^src/', pathNot: within([folder, ...LAYERS.slice(index + 1).flat()]) },
      })),
    ),
  ],
  options: { tsPreCompilationDeps: true, includeOnly: '^src/' },
};

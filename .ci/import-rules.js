// Rules for dependency-cruiser, which `npm run lint` runs. Type imports count like any other.

/** Imports point down this list only. Folders that share a row do not import each other. */
const LAYERS = [
  ['cli'],
  ['doctor'],
  ['launch'],
  ['client', 'server'],
  ['session'],
  ['audio', 'desktop', 'x11'],
  ['relay'],
  ['picture', 'peer'],
  ['link'],
  ['wayland'],
  ['os'],
  ['native'],
  ['flow'],
];

/** The same within `relay/`. Its loose files wire the floors together, and stand above them all. */
const RELAY_FLOORS = [['replay'], ['protocols'], ['pictures'], ['registry', 'fds'], ['scene'], ['core']];

const within = (parent, folders) => `^${parent}/(${folders.join('|')})/`;

const downOnly = (parent, rows) =>
  rows.flatMap((row, index) =>
    row.map((folder) => ({
      name: `${folder}-imports-down-only`,
      severity: 'error',
      from: { path: within(parent, [folder]) },
      to: { path: `^${parent}/`, pathNot: within(parent, [folder, ...rows.slice(index + 1).flat()]) },
    })),
  );

export default {
  forbidden: [
    { name: 'no-cycle', severity: 'error', from: {}, to: { circular: true } },
    {
      name: 'folder-without-a-layer',
      severity: 'error',
      from: {},
      to: { path: '^src/', pathNot: within('src', LAYERS.flat()) },
    },
    {
      name: 'folder-without-a-floor',
      severity: 'error',
      from: {},
      to: { path: '^src/relay/[^/]+/', pathNot: within('src/relay', RELAY_FLOORS.flat()) },
    },
    ...downOnly('src', LAYERS),
    ...downOnly('src/relay', RELAY_FLOORS),
  ],
  options: { tsPreCompilationDeps: true, includeOnly: '^src/' },
};

// A program that happens to be on a developer's machine can be missing from the list that a fresh one gets.
import fs from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { needs, output, root, run } from '../../support/processes.ts';

/** The programs that are named outright in calls of `needs` and its kind. npm comes with Node. */
function neededPrograms() {
  const texts = ['unit', 'e2e', 'support'].flatMap((part) =>
    fs
      .readdirSync(join(root, 'test', part), { recursive: true })
      .filter((name) => name.endsWith('.ts'))
      .map((name) => fs.readFileSync(join(root, 'test', part, name), 'utf8')),
  );
  const calls = texts.join('').match(/\bneeds(?!Addon)\w*\([^()]*/g);
  return [...new Set(calls.join().match(/(?<=')[\w/+.-]+(?=')/g))].filter((name) => name !== 'npm');
}

/** The installed packages that any Debian has, those that are `listed`, and all that they depend on. */
async function packagesWith(t, listed) {
  const format = '${Package}\t${Priority}\t${Provides}\t${Depends},${Pre-Depends}\n';
  const rows = `${await output(t, ['dpkg-query', '-W', '-f', format])}`.trim().split('\n');
  const names = (field) => field.match(/(?<=^|[,|] ?)[a-z0-9][\w+.-]*/g) ?? [];
  const packages = rows.map((row) => row.split('\t'));
  const found = new Set([
    ...listed,
    ...packages.filter((row) => row[1] === 'required').map(([name]) => name),
  ]);
  for (const wanted of found) {
    const row =
      packages.find(([name]) => name === wanted) ?? packages.find((row) => names(row[2]).includes(wanted));
    for (const name of row ? [row[0], ...names(row[3])] : []) found.add(name);
  }
  return found;
}

const options = { skip: !fs.existsSync('/etc/debian_version') ? 'needs Debian' : needs('dpkg-query').skip };

t.test('setup installs every program that a test says it needs', options, async (t) => {
  const listed = `${await output(t, [join(root, 'test/support/setup'), 'test', '--list'])}`
    .trim()
    .split(/\s+/);
  const packages = await packagesWith(t, listed);
  const files = neededPrograms()
    .map((name) => [name, `/usr/bin/${name}`].find((path) => path.startsWith('/') && fs.existsSync(path)))
    .filter(Boolean)
    .map((path) => fs.realpathSync(path));
  // dpkg knows some files by the names that they had before /bin became a link.
  const { stdout } = await run(t, [
    'dpkg-query',
    '-S',
    ...files,
    ...files.map((path) => path.slice('/usr'.length)),
  ]);
  const owners = [...stdout.matchAll(/^([\w+.-]+)(?::\w+)?: \/.*/gm)];
  t.ok(owners.length > 0);
  t.same(
    owners.filter(([, name]) => !packages.has(name)).map(([line]) => line),
    [],
  );
});

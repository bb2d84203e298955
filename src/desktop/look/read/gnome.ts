// GNOME's settings, for a desktop whose portal does not give them.
import { execFile } from 'node:child_process';
import { fromSchemas, SCHEMAS, type Look, type Namespaces } from '../keys.ts';

const ANSWER_MS = 3000;

const listed = (schema: string): Promise<string> =>
  new Promise((resolve) =>
    execFile('gsettings', ['list-recursively', schema], { timeout: ANSWER_MS }, (_, out) => resolve(out)),
  );

export async function readGnome(): Promise<Look> {
  const all: Namespaces<unknown> = {};
  const lines = (await Promise.all(SCHEMAS.map(listed))).join('');
  for (const [, schema, key, text, other] of lines.matchAll(/^(org\S+) (\S+) (?:'(.*)'|(\S+))$/gm))
    (all[schema] ??= {})[key] = text ?? (other === 'true' || (other === 'false' ? false : Number(other)));
  return fromSchemas(all);
}

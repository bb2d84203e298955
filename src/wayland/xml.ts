// Reduces a protocol's XML to its table: names, versions and argument types.
import { SaxesParser } from 'saxes';
import type { InterfaceTable, Tables } from './signatures.ts';

type Attributes = Record<string, string | undefined>;

const LETTERS = new Map(
  Object.entries({
    int: 'i',
    uint: 'u',
    fixed: 'f',
    string: 's',
    object: 'o',
    new_id: 'n',
    array: 'a',
    fd: 'h',
  }),
);

/** Throws an error that starts with `fileName:line:column` if the text is not a protocol. */
export function tablesFromXml(xml: string, fileName: string): Tables {
  const parser = new SaxesParser({ fileName, xmlns: false });
  const tables = new Map<string, InterfaceTable>();
  let table: InterfaceTable | undefined;
  let lines: string[] | undefined;

  const fail = (reason: string): never => {
    throw parser.makeError(reason);
  };
  const identifier = (value = ''): string => (/^\w+$/.test(value) ? value : fail(`"${value}" is not a name`));
  const version = (value = ''): number =>
    /^0*[1-9]\d{0,8}$/.test(value.trim()) ? Number(value) : fail(`"${value}" is not a version`);

  const argWord = (arg: Attributes): string => {
    const letter = LETTERS.get(arg.type ?? '') ?? fail(`"${arg.type ?? ''}" is not an argument type`);
    if (letter === 'n' && !arg.interface) return 's u n';
    const typed = arg.interface && (letter === 'o' || letter === 'n');
    return `${arg['allow-null'] === 'true' ? '?' : ''}${letter}${typed ? `:${identifier(arg.interface)}` : ''}`;
  };

  parser.on('opentag', (tag) => {
    const attributes: Attributes = tag.attributes;
    if (tag.name === 'interface') {
      table = { version: version(attributes.version) };
      tables.set(identifier(attributes.name), table);
    } else if (tag.name === 'request' || tag.name === 'event') {
      const owner = table ?? fail(`<${tag.name}> is outside an <interface>`);
      const since = version(attributes.since ?? '1');
      lines = owner[`${tag.name}s`] ??= [];
      lines.push(
        identifier(attributes.name) +
          (since > 1 ? ` @${since}` : '') +
          (attributes.type === 'destructor' ? ' !' : ''),
      );
    } else if (tag.name === 'arg') {
      const message = lines ?? fail('<arg> is outside a <request> or <event>');
      message[message.length - 1] += ` ${argWord(attributes)}`;
    }
  });
  parser.on('closetag', ({ name }) => {
    if (name === 'interface') table = undefined;
    if (name === 'request' || name === 'event') lines = undefined;
  });
  parser.write(xml).close();
  return Object.fromEntries(tables);
}

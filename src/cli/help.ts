import yargs from 'yargs/yargs';
import { MODES, PUBLIC_MODES } from './modes.ts';
import { OPTIONS, PUBLIC_OPTIONS } from './options.ts';

export function helpText(): Promise<string> {
  const parser = yargs([]).scriptName('wlproxy').help(false).version(false).locale('en').wrap(110);
  const usages = PUBLIC_MODES.map((name) => `wlproxy [options] ${name} ${MODES[name].usage}`.trimEnd());
  parser.usage(['A transparent proxy for Wayland applications.', '', ...usages].join('\n'));
  parser.updateStrings({ 'Commands:': 'Modes:' });
  for (const name of PUBLIC_MODES) parser.command(name, MODES[name].help as string);
  for (const name of PUBLIC_OPTIONS) {
    const { short, value, bare, help } = OPTIONS[name];
    parser.option(name + (!value ? '' : bare ? `[=${value}]` : ` ${value}`), {
      alias: short,
      describe: help,
    });
  }
  return parser.epilogue('The manual has more: wlproxy manual').getHelp();
}

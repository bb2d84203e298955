// Finds where our options end. That depends on which take values, so they are read here, as getopt
// would, and the rest of the line is left exactly as it was.
import { takesNextWord } from '../launch/ssh/arguments.ts';
import { MODES, PUBLIC_MODES, type Invocation } from './modes.ts';
import {
  give,
  isOptionName,
  OPTION_NAMES,
  OPTIONS,
  PUBLIC_OPTIONS,
  type Given,
  type OptionName,
} from './options.ts';
import { suggestion } from './suggest.ts';

const isMode = (word: string): boolean => Object.hasOwn(MODES, word);

/** `--video` may have its value as the next word, which must not be the mode or the server's command. */
function isVideoValue(word: string | undefined, afterMode: boolean): boolean {
  if (word === undefined || word.startsWith('-') || isMode(word)) return false;
  return !afterMode || /^((h264|vp9|av1|none|[sh]w(enc|dec)?|444|bpf=[^,]*)(,|$))+$/.test(word);
}

function valueFor(name: OptionName, label: string, rest: string[], afterMode: boolean): string {
  const { bare, value } = OPTIONS[name];
  const text =
    bare === undefined || (name === 'video' && isVideoValue(rest[0], afterMode)) ? rest.shift() : bare;
  if (text === undefined) throw new Error(`${label} needs a value: ${label} ${value}`);
  return text;
}

function readOption(word: string, rest: string[], afterMode: boolean): Given[] {
  if (word.startsWith('--')) {
    const [, name, text] = /^--([^=]*)(?:=(.*))?$/s.exec(word) as RegExpExecArray;
    if (!isOptionName(name))
      throw new Error(`unknown option --${name}; ${suggestion(name, PUBLIC_OPTIONS, '--')}`);
    return [give(name, text ?? valueFor(name, word, rest, afterMode))];
  }
  const given: Given[] = [];
  for (let at = 1; at < word.length; at++) {
    const label = `-${word[at]}`;
    const name = OPTION_NAMES.find((known) => OPTIONS[known].short === word[at]);
    if (!name) throw new Error(`unknown option ${label}; ${suggestion(word.slice(1), PUBLIC_OPTIONS, '--')}`);
    if (OPTIONS[name].value)
      return [...given, give(name, word.slice(at + 1) || valueFor(name, label, rest, afterMode), label)];
    given.push(give(name, 'yes'));
  }
  return given;
}

/** ssh has no long options, so one that stands among its own is ours. Moves ssh's to `words`, up to the command. */
function readAmongSsh(rest: string[], words: string[]): Given[] {
  const given: Given[] = [];
  for (let hasDestination = false; rest.length > 0 && rest[0] !== '--';) {
    if (rest[0].startsWith('--')) {
      given.push(...readOption(rest.shift() as string, rest, true));
      continue;
    }
    const isOption = /^-./.test(rest[0]);
    if (!isOption && hasDestination) break;
    hasDestination ||= !isOption;
    words.push(...rest.splice(0, takesNextWord(rest[0]) ? 2 : 1));
  }
  return given;
}

export function parseCommandLine(args: readonly string[]): Invocation & { mode: string | undefined } {
  const rest = [...args];
  const given: Given[] = [];
  const words: string[] = [];
  let mode: string | undefined;
  let ended = false;
  while (rest.length > 0 && !(mode && (ended || ['nowhere', 'among-ssh'].includes(MODES[mode].options)))) {
    const word = rest.shift() as string;
    if (word === '--') {
      ended = mode !== undefined;
    } else if (/^-[^\d.]/.test(word)) {
      given.push(...readOption(word, rest, mode !== undefined));
    } else if (mode) {
      words.push(word);
      ended = MODES[mode].options === 'first';
    } else if (isMode(word)) {
      mode = word;
    } else {
      throw new Error(`unknown mode "${word}"; ${suggestion(word, PUBLIC_MODES)}`);
    }
  }
  // Neither ssh nor a transport has these in front, and people try them on every mode.
  if (words.length === 0 && !ended && ['--help', '-h'].includes(rest[0])) given.push(give('help', 'yes'));
  if (mode && MODES[mode].options === 'among-ssh') given.push(...readAmongSsh(rest, words));
  return { mode, given, words: [...words, ...rest] };
}

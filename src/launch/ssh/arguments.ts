// Splits ssh's command line as OpenSSH does: options, a destination, more options, the command.

/** The letters of ssh's options that take a value. */
const WITH_VALUE = 'BbcDEeFIiJLlmOoPpQRSWw';

export interface SshArguments {
  /** As they were given, without any `--`. */
  options: string[];
  /** Each option's letter and value, with clusters such as `-4Cp22` taken apart. */
  flags: [letter: string, value: string][];
  destination: string;
  command: string[];
}

/** Whether any of these letters is among the flags. */
export const hasFlag = ({ flags }: SshArguments, letters: string): boolean =>
  flags.some(([letter]) => letters.includes(letter));

/** Whether a word such as `-4p` has the next word as its value. */
export const takesNextWord = (word: string): boolean =>
  new RegExp(`^-[^${WITH_VALUE}]*[${WITH_VALUE}]$`).test(word);

/** The destination is empty if there is none, as with `-V`. */
export function scanSshArguments(words: readonly string[]): SshArguments {
  const rest = [...words];
  const options: string[] = [];
  const flags: SshArguments['flags'] = [];
  /** Returns whether a `--` has ended the options for good. */
  const takeOptions = (): boolean => {
    while (rest.length > 0 && /^-./.test(rest[0])) {
      const word = rest.shift() as string;
      if (word === '--') return true;
      options.push(word);
      for (let at = 1; at < word.length; at++) {
        if (!WITH_VALUE.includes(word[at])) {
          flags.push([word[at], '']);
          continue;
        }
        const value = word.slice(at + 1) || rest.shift();
        if (value === undefined) throw new Error(`ssh's option -${word[at]} needs a value`);
        if (at + 1 === word.length) options.push(value);
        flags.push([word[at], value]);
        break;
      }
    }
    return false;
  };
  const ended = takeOptions();
  const destination = rest.shift() ?? '';
  if (!ended) takeOptions();
  return { options, flags, destination, command: rest };
}

export function splitSshArguments(words: readonly string[]): SshArguments {
  const split = scanSshArguments(words);
  if (!split.destination) throw new Error('ssh needs a destination, as in: wlproxy ssh user@host foot');
  return split;
}

/** The names by which a config section can mean this destination, the most general first. */
export function hostNames(destination: string): string[] {
  const bare = destination.startsWith('ssh://')
    ? destination.slice(6).replace(/(:\d+)?\/?$/, '')
    : destination;
  return [bare.slice(bare.lastIndexOf('@') + 1), bare];
}

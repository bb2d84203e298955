// `wlproxy completion SHELL`: a script that completes modes, options and their values.
import { basename } from 'node:path';
import { expectWords, MODES, PUBLIC_MODES, type Invocation } from '../modes.ts';
import { OPTIONS, PUBLIC_OPTIONS, type OptionName } from '../options.ts';
import { print } from '../output.ts';

const VALUES: Partial<Record<OptionName, string>> = {
  compress: 'auto none lz4 zstd',
  video: 'h264 vp9 av1 none sw hw 444',
};
const AFTER_MODE: Record<string, string> = {
  ctl: 'status watch disconnect detach set exit',
  completion: 'bash zsh fish',
};

const spellings = (name: OptionName): string[] => [
  `--${name}`,
  ...(OPTIONS[name].short ? [`-${OPTIONS[name].short}`] : []),
];
const NEEDS_VALUE = PUBLIC_OPTIONS.filter((name) => OPTIONS[name].bare === undefined).flatMap(spellings);

const bash = (): string => `_wlproxy() {
  local word=\${COMP_WORDS[COMP_CWORD]} before=\${COMP_WORDS[COMP_CWORD-1]} mode= choices= i
  [[ $before == = ]] && before=\${COMP_WORDS[COMP_CWORD-2]}=
  [[ $word == = ]] && word= before=$before=
  for ((i = 1; i < COMP_CWORD; i++)); do
    case \${COMP_WORDS[i]} in
      ${NEEDS_VALUE.join('|')}) ((i++)); [[ \${COMP_WORDS[i]} == = ]] && ((i++)) ;;
      ${PUBLIC_MODES.join('|')}) mode=\${COMP_WORDS[i]}; break ;;
    esac
  done
  [[ $mode == apps && $word == --* ]] && COMPREPLY=($(compgen -W '--add --remove --run --json' -- "$word")) && return
  case $mode:$before in
    ssh:* | doctor:* | sessions:* | apps:*)
      choices=$(sed -n 's/^[[:space:]]*[Hh]ost[[:space:]]//p' ~/.ssh/config 2>/dev/null | tr -s ' \\t' '\\n' | grep -E '^[[:alnum:]._-]+$') ;;
    server:server | server:-- | exec:exec) COMPREPLY=($(compgen -c -- "$word")); return ;;
${Object.entries(AFTER_MODE)
  .map(([mode, words]) => `    ${mode}:${mode}) choices='${words}' ;;`)
  .join('\n')}
    *:-c | *:--compress | *:--compress=) choices='${VALUES.compress}' ;;
    *:--video=) choices='${VALUES.video}' ;;
    ${NEEDS_VALUE.map((flag) => `*:${flag}`).join(' | ')} | *=) ;;
    *) if [[ $word == -* ]]; then choices='${PUBLIC_OPTIONS.map((name) => `--${name}`).join(' ')}'
       elif [[ ! $mode ]]; then choices='${PUBLIC_MODES.join(' ')}'; fi ;;
  esac
  COMPREPLY=($(compgen -W "$choices" -- "$word"))
}
complete -o default -F _wlproxy wlproxy`;

const fishText = (text: string = ''): string => `'${text.replace(/['\\]/g, '\\$&')}'`;

function fish(): string {
  const early = `complete -c wlproxy -n 'not __fish_seen_subcommand_from ${PUBLIC_MODES.join(' ')}'`;
  return [
    ...PUBLIC_MODES.map((name) => `${early} -f -a ${name} -d ${fishText(MODES[name].help)}`),
    ...PUBLIC_OPTIONS.map((name) => {
      const { short, bare, help } = OPTIONS[name];
      return [
        early,
        '-l',
        name,
        short && `-s ${short}`,
        bare === undefined && '-r',
        VALUES[name] && `-f -a ${fishText(VALUES[name])}`,
        '-d',
        fishText(help),
      ]
        .filter(Boolean)
        .join(' ');
    }),
    ...Object.entries({
      ...AFTER_MODE,
      apps: '--add --remove --run --json',
      'ssh doctor sessions apps': '(__fish_print_hostnames)',
      'server exec': '(__fish_complete_command)',
    }).map(
      ([modes, words]) =>
        `complete -c wlproxy -n '__fish_seen_subcommand_from ${modes}' -f -a ${fishText(words)}`,
    ),
  ].join('\n');
}

const SCRIPTS = new Map([
  ['bash', bash],
  ['zsh', () => `autoload -U +X bashcompinit && bashcompinit\n${bash()}`],
  ['fish', fish],
]);

export async function run({ words }: Invocation): Promise<number> {
  expectWords('completion', words, 0, 1);
  const script =
    SCRIPTS.get(words[0] ?? basename(process.env.SHELL ?? '')) ?? (words.length === 0 ? bash : undefined);
  if (!script)
    throw new Error(`there is completion for ${[...SCRIPTS.keys()].join(', ')}, and not for "${words[0]}"`);
  print(script());
  return 0;
}

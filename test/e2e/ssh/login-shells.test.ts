// A command means to each login shell what it means under plain ssh, and gets our display whatever the
// shell's start-up file exports.
import t from 'tap';
import { compareWithSsh } from '../../support/both-ways.ts';
import { canChooseShell } from '../../support/sshd.ts';

const POSIX = [
  'export WAYLAND_DISPLAY=wayland-0',
  `word='a "b'; list=(1 '2 3')`,
  'greet() { echo "hello $1 ${list[@]}"; }',
  'alias hi=greet',
  // More than a variable or a pipe can hold.
  `large() { : ${'x'.repeat(200_000)}; }`,
];

const SHELLS = {
  bash: { file: '.bashrc', lines: [...POSIX, 'shopt -s expand_aliases'], readOnce: true },
  zsh: { file: '.zshenv', lines: POSIX, readOnce: true },
  tcsh: {
    file: '.cshrc',
    lines: ['setenv WAYLAND_DISPLAY wayland-0', `set word='a "b'`, `alias hi 'echo hello \\!* 1 2 3'`],
  },
  fish: {
    file: '.config/fish/config.fish',
    lines: [
      'set -x WAYLAND_DISPLAY wayland-0',
      `set word 'a "b'`,
      'function hi; echo hello $argv 1 2 3; end',
    ],
  },
  dash: {},
};

for (const [name, { file, lines, readOnce }] of Object.entries(SHELLS)) {
  if (!canChooseShell()) {
    t.skip(`${name}: needs a mount namespace`);
    continue;
  }
  const needs = [name, 'wayland-info'];
  const cases = {
    'a command of several lines, with quotes and an error': {
      needs,
      words: ['box', `echo 'a\\nb' "c'd" é%s\\!\nno-such-program\nexit 4`],
      expect: { status: 4, stdout: /c'd é%s!\n$/, stderr: /no-such-program/ },
      differs: name === 'zsh' ? { stderr: /^zsh:1: command not found: no-such-program\n$/ } : undefined,
    },
  };
  if (file)
    cases['what the start-up file defines, but for its display'] = {
      needs,
      files: { [file]: [...lines, 'echo read >>~/count', ''].join('\n') },
      words: ({ proxied }) => [
        'box',
        `${proxied ? 'wayland-info >/dev/null' : '/bin/true'} && hi "$word"; env | /bin/grep WLPROXY_; cat ~/count`,
      ],
      expect: { status: 0, stdout: /^hello a "b 1 2 3\nread\n$/ },
      differs: readOnce ? undefined : { stdout: /^hello a "b 1 2 3\nread\nread\n$/ },
    };
  compareWithSsh(t, cases, { [name]: { shell: `/usr/bin/${name}` } });
}

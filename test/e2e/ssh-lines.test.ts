// Command lines and configs give the same with wlproxy in front as with plain ssh.
import t from 'tap';
import { compareWithSsh } from '../support/both-ways.ts';

compareWithSsh(t, {
  'input, output and status': {
    words: ['box', 'cat; echo oops >&2; exit 7'],
    input: 'text',
    expect: { status: 7, stdout: /^text$/, stderr: /^oops\n$/ },
  },
  '-t on a terminal': {
    words: ['-t', 'box', 'test -t 0 && echo terminal'],
    terminal: true,
    expect: { status: 0, stdout: /^terminal\r\n$/ },
  },
});

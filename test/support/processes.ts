// Programs, folders and waits for tests. `t` is anything with a `teardown`, such as a tap test.
import { spawn } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { isOnPath } from '../../src/os/processes.ts';

export const root = path.resolve(import.meta.dirname, '../..');
/** Another can be named, to measure a release or to see whether a test fails with it. */
export const WLPROXY = path.resolve(process.env.WLPROXY_TEST_PROGRAM || path.join(root, 'bin/wlproxy'));
export const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
/** Only bounds a wait for something that must happen. The emulated guest needs far longer. */
export const PATIENCE_MS = Number(process.env.WLPROXY_TEST_PATIENCE_MS ?? 60_000);
/** npm's own settings pass, and those that it gives the script that runs these tests do not. */
export const NPM_ENV = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^npm_(config_(local_|global_)?prefix|package|lifecycle)/.test(name),
  ),
);

/** For scripts that are not tap tests. */
export function scope() {
  const tasks = [];
  return {
    teardown: (task) => tasks.push(task),
    async end() {
      while (tasks.length > 0) await tasks.pop()();
    },
  };
}

/** Test options that skip where a program is missing, except in CI, where the test then fails. */
export function needs(...programs) {
  const missing = programs.filter((program) => !isOnPath(program));
  return { skip: missing.length > 0 && !process.env.CI && `needs ${missing.join(', ')}` };
}

/** The same for an addon, which is not built where its libraries are missing. */
export function needsAddon(name) {
  const built = fs.existsSync(path.join(root, 'native/build', `${name}.node`));
  return { skip: !built && !process.env.CI && `needs the ${name} addon` };
}

/** Resolves with the first truthy result of `probe`. */
export async function until(what, probe, pauseMs = 20) {
  for (const deadline = Date.now() + PATIENCE_MS; ; await sleep(pauseMs)) {
    const result = await probe();
    if (result) return result;
    if (Date.now() > deadline)
      throw new Error(`gave up waiting for ${typeof what === 'function' ? what() : what}`);
  }
}

export function within(what, promise, patienceMs = PATIENCE_MS) {
  let timer;
  const late = new Promise(
    (_, reject) => (timer = setTimeout(() => reject(new Error(`gave up waiting for ${what}`)), patienceMs)),
  );
  return Promise.race([promise, late]).finally(() => clearTimeout(timer));
}

/** Short enough for sockets, and removed afterwards. */
export function folder(t) {
  const made = fs.mkdtempSync('/tmp/wlt-');
  t.teardown(() => fs.rmSync(made, { recursive: true, force: true, maxRetries: 5 }));
  return made;
}

/** Starts a program in a process group of its own and a bare environment, and collects what it prints. */
export function launch(t, [program, ...args], { env = {}, input, patienceMs, ...options } = {}) {
  const child = spawn(program, args, {
    detached: true,
    stdio: [input === undefined ? 'ignore' : 'pipe', 'pipe', 'pipe'],
    ...options,
    env: { PATH: process.env.PATH, LANG: 'C.UTF-8', XDG_CONFIG_HOME: '/nonexistent', ...env },
  });
  const out = [];
  const running = {
    child,
    pid: child.pid,
    stderr: '',
    ended: false,
    get bytes() {
      return Buffer.concat(out);
    },
    get stdout() {
      return running.bytes.toString();
    },
    signalGroup(signal) {
      try {
        process.kill(-child.pid, signal);
      } catch {
        // All of it has ended.
      }
    },
    /** Resolves with this object, once the program has ended and its output is in. */
    async finished() {
      await within(`${program} ${args.join(' ')} to end`, exited, patienceMs).catch((error) => {
        throw new Error(`${error.message}; it said: ${running.stderr}`);
      });
      await Promise.race([closed, sleep(500)]);
      return running;
    },
    async stop() {
      running.signalGroup('SIGTERM');
      const timer = setTimeout(() => running.signalGroup('SIGKILL'), 3000);
      await exited;
      clearTimeout(timer);
      running.signalGroup('SIGKILL');
    },
    says: (pattern, stream = 'stderr') =>
      until(
        () => `${program} to say ${pattern}, after: ${running.stdout.slice(-500)}${running.stderr}`,
        () => pattern.exec(running[stream]),
      ),
  };
  child.stdout?.on('data', (bytes) => out.push(bytes));
  child.stderr?.on('data', (bytes) => (running.stderr += bytes));
  child.stdin?.on('error', () => {});
  if (input !== undefined && input !== true) child.stdin.end(input);
  const closed = new Promise((resolve) => child.on('close', resolve));
  const exited = new Promise((resolve) => {
    const end = (status) => resolve(Object.assign(running, { status, ended: true }));
    child.on('exit', (code, signal) => end(code ?? signal));
    child.on('error', (error) => end((running.stderr += error.message)));
  });
  t.teardown(running.stop);
  return running;
}

export const run = (t, words, options) => launch(t, words, options).finished();

/** The output of a program that must succeed. */
export async function output(t, words, options) {
  const done = await run(t, words, options);
  if (done.status !== 0) throw new Error(`${words.join(' ')} ended with ${done.status}: ${done.stderr}`);
  return done.bytes;
}

export const fdCount = (pid) => fs.readdirSync(`/proc/${pid}/fd`).length;

export function isAlive(pid) {
  try {
    return !/\) Z /.test(fs.readFileSync(`/proc/${pid}/stat`, 'latin1'));
  } catch {
    return false;
  }
}

/** In bytes. `VmRSS` is the present size and `VmHWM` its peak. */
export const memoryOf = (pid, field = 'VmRSS') =>
  1024 * Number(new RegExp(`${field}:\\s+(\\d+)`).exec(fs.readFileSync(`/proc/${pid}/status`, 'latin1'))[1]);

export function childrenOf(pid) {
  const parentOf = (name) => {
    try {
      return Number(/\) \S (\d+)/.exec(fs.readFileSync(`/proc/${name}/stat`, 'latin1'))[1]);
    } catch {
      return 0;
    }
  };
  return fs
    .readdirSync('/proc')
    .filter((name) => /^\d+$/.test(name) && parentOf(name) === pid)
    .map(Number);
}

export function writeScript(file, body) {
  fs.mkdirSync(path.dirname(file), { recursive: true });
  fs.writeFileSync(file, `#!/bin/sh\n${body}\n`, { mode: 0o755 });
  return file;
}

// Guesses whether a command needs X11, by the libraries that its program names. What it prints is not ours to read.
import { open } from 'node:fs/promises';
import { findOnPath } from '../os/processes.ts';

/** An executable names its libraries near its start. */
const HEAD_BYTES = 1024 * 1024;
const MOST_WORDS = 16;
const X_LIBRARY = /\0lib(X11|Xt|Xm|xcb|tk\d[\d.]*|gtk-x11-2\.0|Qt5?Gui|fltk|jli)\.so/;

async function needsX11(word: string, depth: number = 0): Promise<boolean> {
  const file = await open(findOnPath(word) ?? '').catch(() => undefined);
  if (!file) return false;
  try {
    const { buffer, bytesRead } = await file.read(Buffer.alloc(HEAD_BYTES), 0, HEAD_BYTES, 0);
    const head = buffer.toString('latin1', 0, bytesRead);
    const [, interpreter] = /^#! *(?:\S*\/env +)?(\S+)/.exec(head) ?? [];
    if (interpreter) return depth === 0 && (await needsX11(interpreter, 1));
    return head.startsWith('\x7fELF') && X_LIBRARY.test(head);
  } catch {
    return false;
  } finally {
    await file.close();
  }
}

/** `words` are those of a command that has failed without connecting to the Wayland display. */
export async function mayNeedX11(words: readonly string[]): Promise<boolean> {
  for (const word of words.slice(0, MOST_WORDS)) if (await needsX11(word)) return true;
  return false;
}

// Notifications and tooltips may have markup. The app half takes it out, and the display half lets none in.

const TAG = /<\/?(?:a|b|big|em|font|html|i|img|p|qt|s|small|span|strong|tt|u)(?:\s[^<>]*)?\/?>/gi;
const NAMED: Record<string, string> = { amp: '&', lt: '<', gt: '>', quot: '"', apos: "'", nbsp: '\u00a0' };
const LAST_CHARACTER = 0x10ffff;

/** What a person would read. Anything that only looks like a tag stays. */
export const withoutMarkup = (marked: string): string =>
  marked
    .replace(/<br\s*\/?>/gi, '\n')
    .replace(TAG, '')
    .replace(
      /&(?:(amp|lt|gt|quot|apos|nbsp)|#(\d{1,7}|x[\da-fA-F]{1,6}));/g,
      (all, name?: string, digits?: string) => {
        const code = Number(`0${digits}`);
        return name ? NAMED[name] : code <= LAST_CHARACTER ? String.fromCodePoint(code) : all;
      },
    );

/** For where the desktop says that it takes markup. */
export const escaped = (text: string): string =>
  text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');

/** For where it should take none, but Qt may guess. Escapes would show there. */
export function tagless(text: string): string {
  const opening = text.indexOf('<');
  return opening >= 0 && text.includes('>', opening) ? text.replaceAll('<', '‹').replaceAll('>', '›') : text;
}

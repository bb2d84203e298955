// The look for Qt, as a kdeglobals. Qt 5 and 6 have a reader for that built in, so it needs no plugin.
import { toQtFont } from '../fonts.ts';
import { isDark, isDarkColour, partsOf, type Look } from '../keys.ts';
import { iniOf, type Groups } from './files.ts';

/** Greys, from 0 to 255. */
const LIGHT = { window: 240, view: 255, stripe: 246, button: 250, text: 30, faint: 110 };
const DARK = { window: 48, view: 32, stripe: 40, button: 62, text: 240, faint: 160 };
const STARK_LIGHT = { window: 255, view: 255, stripe: 235, button: 255, text: 0, faint: 60 };
const STARK_DARK = { window: 0, view: 0, stripe: 30, button: 30, text: 255, faint: 200 };
const BLUE = '#3584e4';

export const schemeName = (look: Look): string => (isDark(look) ? 'DesktopDark' : 'DesktopLight');

function coloursOf(look: Look): Groups {
  const dark = isDark(look);
  const greys = look['high-contrast'] ? (dark ? STARK_DARK : STARK_LIGHT) : dark ? DARK : LIGHT;
  const grey = (level: number): string => [level, level, level].join();
  const accent = partsOf(look['accent-rgb'] ?? BLUE);
  const group = (background: string, text: number = greys.text): Groups[string] => ({
    BackgroundNormal: background,
    BackgroundAlternate: grey(greys.stripe),
    ForegroundNormal: grey(text),
    ForegroundInactive: grey(greys.faint),
    ForegroundLink: dark ? '120,175,240' : '25,95,190',
    ForegroundVisited: dark ? '195,150,225' : '125,60,160',
    DecorationFocus: accent.join(),
    DecorationHover: accent.join(),
  });
  return {
    'Colors:Window': group(grey(greys.window)),
    'Colors:Header': group(grey(greys.window)),
    'Colors:View': group(grey(greys.view)),
    'Colors:Button': group(grey(greys.button)),
    'Colors:Tooltip': group(grey(greys.button)),
    'Colors:Selection': group(accent.join(), isDarkColour(accent) ? 255 : 0),
  };
}

export function kdeGlobals(look: Look): string {
  const font = (name: string | undefined, isFixed: boolean): string | undefined =>
    name && toQtFont(name, look['text-scaling-factor'] ?? 1, isFixed);
  const plain = font(look['font-name'], false);
  const fixed = font(look['monospace-font-name'], true);
  const hasColours = look['color-scheme'] ?? look['gtk-theme'];
  const ours = iniOf({
    General: {
      ColorScheme: hasColours && schemeName(look),
      font: plain,
      menuFont: plain,
      toolBarFont: plain,
      fixed,
    },
    Icons: { Theme: look['icon-theme'] },
    ...(hasColours ? coloursOf(look) : {}),
  });
  // With the mark, a key wins over the account's own in KDE's libraries. Qt itself knows only keys without it.
  const marked = ours.replace(/^(\w+)=(.*)$/gm, '$&\n$1[$$i]=$2');
  // Qt would take this file for a sign that one click opens an item.
  return marked + iniOf({ KDE: { SingleClick: false } });
}

// Makes a peer's text safe to show to a person. The console uses this file too, so it imports nothing.

/** Characters that drive a terminal, change the direction of text, show nothing, or pass for a space. */
const HIDDEN = /(?![ \t\n])[\p{Cc}\p{Cf}\p{Cs}\p{Z}\p{Default_Ignorable_Code_Point}\u2800\ufffc\u{1d159}]/gu;
/** An emoji may be made of several pictures, with joiners and selectors between them. */
const EMOJI =
  /\p{Extended_Pictographic}(?:\p{Emoji_Modifier}|\ufe0f)?(?:\u200d(?=\p{Extended_Pictographic}))?/u;
const EMOJI_OR_HIDDEN = new RegExp(`(${EMOJI.source})|${HIDDEN.source}`, 'gu');
/** White space that a reader cannot count, and a backslash that would pass for the start of an escape. */
const AMBIGUOUS = /[\t\n]|^ | $|(?<= ) |\\(?=u)/g;
const LATIN = /\p{Script=Latin}/u;
const LIKE_LATIN = /[\p{Script=Cyrillic}\p{Script=Greek}]/gu;

/** The escape is JSON's, so that JSON stays valid and keeps its meaning. */
function escaped(text: string): string {
  return text.replace(/[^]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

/** Writes each hidden character as an escape such as `\u200b`. Tabs, line feeds and emoji stay. */
export function visible_text(text: string): string {
  return text.replace(EMOJI_OR_HIDDEN, (found, emoji) => emoji ?? escaped(found));
}

/** Stricter than `visible_text`, since a name that passes for another may get the wrong queue purged. */
export function visible_name(name: string): string {
  return name
    .replace(AMBIGUOUS, escaped)
    .replace(HIDDEN, escaped)
    .replace(/\\u\w{4}|[\p{L}\p{M}]+/gu, visible_word);
}

/** Exposes a Cyrillic or Greek letter among Latin ones, and an accent that is not in its usual, composed form. */
function visible_word(word: string): string {
  const shown = LATIN.test(word) ? word.replace(LIKE_LATIN, escaped) : word;
  return word === word.normalize() ? shown : shown.replace(/\P{ASCII}/gu, escaped);
}

/** The name that `visible_name` shows in this way. */
export function name_from_visible(shown: string): string {
  return shown.replace(/\\u([\da-f]{4})/g, (_, code) => String.fromCharCode(parseInt(code, 16)));
}

export function clip(text: string, length: number): string {
  return text.length > length ? `${text.slice(0, length).replace(/[\ud800-\udbff]$/, '')}…` : text;
}

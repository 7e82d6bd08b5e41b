// Tells a slip of the pen from a name that an application has chosen for data of its own.

import { words } from './words';

/** One edit turns a shorter name, such as `id` or `key`, into too many other names. */
const MIN_LENGTH_FOR_EDITS = 4;
/** A shorter name with another first letter is another word, as `cost` is to `host`. */
const MIN_LENGTH_FOR_FIRST_LETTER = 8;
const MAX_NAME_LENGTH = 64;
const MAX_REMEMBERED = 1000;

/** Words in their own right that are one edit from the name of an option or a field. */
const ORDINARY_WORDS = `cart cent decide decoded decoder dynamics filler fitter grouped hoist hose hot
  linker liner longer named part pat patch pot post queued retro steam streak subjects taken tonic toxic tropic`;

/** The names that one kind of object may have, such as the options of a link. */
export class Vocabulary {
  /** The real names, by their folded forms. */
  private readonly names: Map<string, string>;
  private readonly known: Set<string>;
  /** What each unknown name was found to stand for, since the same names come again with each call. */
  private readonly guesses = new Map<string, string | undefined>();

  /** A name in `tolerated` is no slip itself, and is not offered as the meaning of one. */
  constructor(names: string, tolerated = '') {
    this.names = new Map(words(names).map((name) => [folded(name), name]));
    this.known = new Set(words(`${names} ${tolerated}`.trim()));
  }

  has(name: string): boolean {
    return this.known.has(name);
  }

  /** The real name for which `name` is a slip, if it is one. */
  meant_by(name: string): string | undefined {
    if (this.known.has(name) || name.length > MAX_NAME_LENGTH) return undefined;
    if (!this.guesses.has(name)) {
      if (this.guesses.size >= MAX_REMEMBERED) this.guesses.clear();
      this.guesses.set(name, this.guess(name));
    }
    return this.guesses.get(name);
  }

  private guess(name: string): string | undefined {
    // A mark before a name, or a number after it, is deliberate: `_id`, `host2`.
    if (/^[^a-z]|\d$/i.test(name)) return undefined;
    const given = folded(name);
    if (this.names.has(given)) return this.names.get(given);
    if (words(ORDINARY_WORDS).includes(given)) return undefined;
    return [...this.names].find(([real]) => is_slip(given, real))?.[1];
  }
}

/** A name without its case and separators, so that `autoAccept`, `auto_accept` and `autoaccept` are the same. */
export function folded(name: string): string {
  return name.toLowerCase().replace(/[-_ ]/g, '');
}

/** Whether two folded names differ by a plural, by one letter, or by a swap of two neighbours. */
function is_slip(given: string, real: string): boolean {
  if (real.length < MIN_LENGTH_FOR_EDITS) return false;
  if (singular(given) === singular(real)) return true;
  let at = 0;
  while (at < real.length && given[at] === real[at]) at++;
  const same_after = (in_given: number, in_real: number): boolean =>
    given.slice(at + in_given) === real.slice(at + in_real);
  if (given[at] === real[at + 1] && given[at + 1] === real[at] && same_after(2, 2)) return true;
  if (at === 0 && real.length < MIN_LENGTH_FOR_FIRST_LETTER) return false;
  return same_after(1, 1) || same_after(1, 0) || same_after(0, 1);
}

/** Undoes the plurals that take more than one letter. */
function singular(name: string): string {
  return name.replace(/ies$/, 'y').replace(/sses$/, 'ss');
}

// Checks of keys and types. A file's format is declared by nesting them.

import { is_js_map } from '../codec/builtin_kinds';
import type { Setting } from './settings';

/** Gives a setting's value, or throws an error that names the setting. */
export type Check<T> = (setting: Setting) => T;

type Checks = Record<string, Check<unknown>>;
type Section<C extends Checks> = { [name in keyof C]?: ReturnType<C[name]> };

export function string(setting: Setting): string {
  if (typeof setting.value !== 'string') throw setting.error('must be a string, in double quotes');
  // No name or path holds a NUL, and in a SASL credential one would be read as the end of the field.
  if (setting.value.includes('\0')) throw setting.error('must not hold a NUL character');
  return setting.value;
}

export function boolean(setting: Setting): boolean {
  if (typeof setting.value !== 'boolean') throw setting.error('must be true or false, without quotes');
  return setting.value;
}

export function number(least: number, greatest = Number.MAX_SAFE_INTEGER): Check<number> {
  return (setting) => {
    const { value } = setting;
    if (typeof value === 'number' && value >= least && value <= greatest) return value;
    const range =
      greatest === Number.MAX_SAFE_INTEGER ? `of ${least} or more` : `from ${least} to ${greatest}`;
    throw setting.error(`must be a number ${range}, without quotes`);
  };
}

/** The value as it was written, for something else to check. */
export function anything({ value }: Setting): any {
  if (Array.isArray(value)) return value.map(anything);
  return is_js_map(value)
    ? Object.fromEntries([...value].map(([name, item]) => [name, anything(item)]))
    : value;
}

/** Checks an object that may have any keys, by applying `check` to each value. */
export function map_of<T>(check: Check<T>): Check<Record<string, T>> {
  return (setting) => {
    if (!is_js_map(setting.value)) throw setting.error('must be an object, in braces');
    return Object.fromEntries([...setting.value].map(([name, member]) => [name, check(member)]));
  };
}

/** Checks that a setting is one of the given lower-case words. The file may write it in any case. */
export function one_of<T extends string>(...words: T[]): Check<T> {
  return (setting) => {
    const word = string(setting).trim().toLowerCase() as T;
    if (!words.includes(word)) throw setting.error(`must be one of ${words.join(', ')}`);
    return word;
  };
}

export function list_of<T>(check: Check<T>): Check<T[]> {
  return (setting) => {
    if (!Array.isArray(setting.value)) throw setting.error('must be a list, in square brackets');
    return setting.value.map((item) => check(item));
  };
}

/**
 * Checks an object that may have only the keys of `checks`. Each is optional, and null counts as absent.
 * `elsewhere` maps keys that people often write by mistake to the key that the error should suggest.
 */
export function section<C extends Checks>(
  checks: C,
  elsewhere: Record<string, string> = {},
): Check<Section<C>> {
  return (setting) => {
    if (!is_js_map(setting.value)) throw setting.error('must be an object, in braces');
    const values: Record<string, unknown> = {};
    for (const [name, member] of setting.value) {
      if (!Object.hasOwn(checks, name)) {
        const known = Object.keys(checks);
        const meant = Object.hasOwn(elsewhere, name) ? elsewhere[name] : nearest(name, known);
        const advice = meant ? `did you mean ${meant}?` : `the keys here are ${known.join(', ')}`;
        throw member.error(`is not a known key; ${advice}`);
      }
      if (member.value !== null) values[name] = checks[name](member);
    }
    return values as Section<C>;
  };
}

function nearest(name: string, known: string[]): string | undefined {
  const distances = known.map((candidate) => edit_distance(name.trim().toLowerCase(), candidate));
  const least = Math.min(...distances);
  return least <= Math.min(2, name.length / 2) ? known[distances.indexOf(least)] : undefined;
}

/** Counts insertions, deletions, replacements and swaps of neighbours. */
function edit_distance(from: string, to: string): number {
  const rows = [Array.from({ length: to.length + 1 }, (_, j) => j)];
  for (let i = 0; i < from.length; i++) {
    const row = [i + 1];
    for (let j = 0; j < to.length; j++) {
      const replace = rows[i][j] + (from[i] === to[j] ? 0 : 1);
      const swap = from[i] === to[j - 1] && from[i - 1] === to[j] ? rows[i - 1][j - 1] + 1 : Infinity;
      row.push(Math.min(row[j] + 1, rows[i][j + 1] + 1, replace, swap));
    }
    rows.push(row);
  }
  return rows[from.length][to.length];
}

/** Adds a check of how the keys of a section go together. */
export function where<T>(check: Check<T>, problem: (value: T) => string | false | undefined): Check<T> {
  return (setting) => {
    const value = check(setting);
    const found = problem(value);
    if (found) throw setting.error(found);
    return value;
  };
}

// The options of an address as `NAME=VALUE`, which only the broker checks. The console uses this file too.

export type Options = Record<string, unknown>;

/** A value is JSON if it reads as that, and otherwise text. An empty one is null, which removes its option. */
export function parse_option_texts(texts: string[]): Options {
  const options = new Map<string, unknown>();
  for (const text of texts) {
    const [, name, value] = /^\s*([\w-]+)\s*:?=(.*)$/s.exec(text) ?? [];
    if (!name) throw new Error('an option must be NAME=VALUE, such as max_attempts=5');
    if (options.has(name)) throw new Error(`the option ${name} is given twice`);
    options.set(name, value_of(value.trim()));
  }
  return Object.fromEntries(options);
}

/** Texts from which `parse_option_texts` gives the same options again, even after `visible_text`. */
export function option_texts(options: Options): string[] {
  return Object.entries(without_nulls(options)).map(([name, value]) => {
    const is_plain = typeof value === 'string' && /^[!-~]+$/.test(value) && value_of(value) === value;
    return `${name}=${is_plain ? value : JSON.stringify(value)}`;
  });
}

export function without_nulls(options: Options): Options {
  return Object.fromEntries(Object.entries(options).filter(([, value]) => (value ?? null) !== null));
}

function value_of(text: string): unknown {
  try {
    return JSON.parse(text || 'null');
  } catch {
    return text;
  }
}

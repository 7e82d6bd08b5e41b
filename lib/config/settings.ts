// Reads JSON, with comments and trailing commas, into values that know where they were written.

import { parseTree, printParseErrorCode, type Node, type ParseError } from 'jsonc-parser';
import { is_js_map, is_plain_object } from '../codec/builtin_kinds';
import { fs } from './lazy_builtins';
import { ConfigError, unreadable } from './errors';
import { decode_text, line_at } from './text_encoding';

export class Setting {
  value: string | number | boolean | null | Setting[] | Map<string, Setting> = null;

  constructor(
    readonly file: string,
    /** The path to the setting, such as `tls.ca` or `users[2].name`. It is empty for the whole file. */
    readonly key: string,
    readonly line: number | undefined,
  ) {}

  /** The setting at a dotted path below this one, whether it was written or not. */
  at(path: string): Setting {
    return path.split('.').reduce<Setting>((parent, name) => {
      const written = is_js_map(parent.value) ? parent.value.get(name) : undefined;
      return written ?? new Setting(this.file, key_of(parent, name), undefined);
    }, this);
  }

  /** An error that names this setting. `problem` follows the key, as in "must be a string". */
  error(problem: string): ConfigError {
    return new ConfigError(this.file, `${this.key || 'the file'} ${problem}`, this.line);
  }
}

function key_of(parent: Setting, name: string): string {
  // An unusual key is quoted, so that one with a dot or an invisible character does not look like a known
  // key.
  const shown = /^[\w-]+$/.test(name) ? name : `"${name.replace(/[^ -~]/g, escaped)}"`;
  return parent.key ? `${parent.key}.${shown}` : shown;
}

function escaped(character: string): string {
  return `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
}

/**
 * Wraps options given in code as settings, so that the same checks serve them and files. Errors name
 * `source` in place of a file.
 */
export function as_setting(value: unknown, source: string, key = ''): Setting {
  const setting = new Setting(source, key, undefined);
  if (Array.isArray(value)) {
    setting.value = value.map((item, index) => as_setting(item, source, `${key}[${index}]`));
  } else if (is_plain_object(value)) {
    const members = Object.entries(value);
    setting.value = new Map(
      members.map(([name, item]) => [name, as_setting(item, source, key_of(setting, name))]),
    );
  } else {
    // A function or an instance of a class is kept as it is, and fails every check but `anything`.
    setting.value = (value ?? null) as Setting['value'];
  }
  return setting;
}

export function read_settings(file: string): Setting {
  let bytes: Uint8Array;
  try {
    bytes = fs().readFileSync(file);
  } catch (error) {
    throw new ConfigError(file, `the file ${unreadable(error)}`);
  }
  return parse_settings(decode_text(bytes, file), file);
}

export function parse_settings(text: string, file: string): Setting {
  const errors: ParseError[] = [];
  const root = parseTree(text, errors, { allowTrailingComma: true, allowEmptyContent: true });
  if (errors.length > 0)
    throw new ConfigError(file, syntax_problem(errors[0]), line_at(text, errors[0].offset));
  if (!root) throw new ConfigError(file, 'the file is empty; for the defaults, write {}');

  function convert(node: Node, key: string, offset: number = node.offset): Setting {
    const setting = new Setting(file, key, line_at(text, offset));
    if (node.type === 'object') setting.value = members(setting, node.children!);
    else setting.value = node.children?.map((item, index) => convert(item, `${key}[${index}]`)) ?? node.value;
    return setting;
  }

  function members(parent: Setting, properties: Node[]): Map<string, Setting> {
    const found = new Map<string, Setting>();
    for (const property of properties) {
      const [{ value: name }, value] = property.children!;
      const member = convert(value, key_of(parent, name), property.offset);
      const first = found.get(name);
      if (first) throw member.error(`is given twice, first on line ${first.line}`);
      found.set(name, member);
    }
    return found;
  }

  return convert(root, '');
}

const HINTS: Record<string, string> = {
  InvalidSymbol: '; keys and strings take straight double quotes',
  InvalidEscapeCharacter: '; write a backslash as \\\\',
};

function syntax_problem({ error }: ParseError): string {
  const code = printParseErrorCode(error);
  return `not valid JSON: ${code.replace(/\B[A-Z]/g, ' $&').toLowerCase()}${HINTS[code] ?? ''}`;
}

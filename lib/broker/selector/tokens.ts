/** A selector that is malformed. `position` counts characters from 1. */
export class SelectorError extends SyntaxError {
  override name = 'SelectorError';

  constructor(
    problem: string,
    readonly position: number,
  ) {
    super(`invalid selector at position ${position}: ${problem}`);
  }
}

export interface Token {
  /** A `symbol` is an operator, a bracket, a comma, or a keyword in upper case. */
  kind: 'symbol' | 'name' | 'string' | 'number' | 'end';
  text: string;
  position: number;
}

const KEYWORDS = new Set('AND BETWEEN ESCAPE FALSE IN IS LIKE NOT NULL OR TRUE'.split(' '));

const SPACE = /\s*/y;
const PATTERNS: [Token['kind'], RegExp][] = [
  ['number', /0x[\da-f]+l?|(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?[lfd]?/iy],
  ['name', /[\p{L}_$][\p{L}\p{N}_$.]*|"(?:[^"]|"")*"/uy],
  ['string', /'(?:[^']|'')*'/y],
  ['symbol', /<>|<=|>=|!=|[-+*/%=<>(),]/y],
];

export function tokenize(source: string): Token[] {
  const tokens: Token[] = [];
  for (let at = 0; ;) {
    at += match(SPACE, source, at)!.length;
    const position = at + 1;
    if (at === source.length) return [...tokens, { kind: 'end', text: '', position }];

    const found = PATTERNS.find(([, pattern]) => match(pattern, source, at) !== undefined);
    if (!found) {
      throw new SelectorError(
        /['"]/.test(source[at])
          ? 'a quote is not closed'
          : `unexpected ${String.fromCodePoint(source.codePointAt(at)!)}`,
        position,
      );
    }
    const text = match(found[1], source, at)!;
    at += text.length;
    if (KEYWORDS.has(text.toUpperCase())) tokens.push({ kind: 'symbol', text: text.toUpperCase(), position });
    else tokens.push({ kind: found[0], text: unquote(text), position });
  }
}

function match(pattern: RegExp, source: string, at: number): string | undefined {
  pattern.lastIndex = at;
  return pattern.exec(source)?.[0];
}

function unquote(text: string): string {
  const [quote] = text;
  return quote === "'" || quote === '"' ? text.slice(1, -1).replaceAll(quote + quote, quote) : text;
}

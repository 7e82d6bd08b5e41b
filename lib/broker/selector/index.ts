// JMS message selectors, parsed by recursive descent into closures.

import type { MessageHead } from '../../codec';
import { field, jms_id, type Candidate } from './fields';
import { compile_like, like, type Budget } from './like';
import { SelectorError, tokenize, type Token } from './tokens';
import { not, OPERATORS, type Value } from './values';

export { SelectorError };

/** `failures` are the failed deliveries that the head does not count yet. */
export type Selector = (head: MessageHead, failures?: number) => boolean;
type Expression = (message: Candidate, budget: Budget) => Value;

const MAX_LENGTH = 4096;
const MAX_NESTING = 50;
/** The steps that a selector may spend on the text of one message. A comparison that needs more is unknown. */
const MAX_STEPS = 200_000;

const COMPARISONS = ['=', '<>', '!=', '<', '<=', '>', '>='];

/** Returns undefined for a blank selector, which selects everything. */
export function compile_selector(source: string): Selector | undefined {
  if (source.length > MAX_LENGTH)
    throw new SelectorError(`it is longer than ${MAX_LENGTH} characters`, MAX_LENGTH + 1);
  if (source.trim() === '') return undefined;
  const expression = new Parser(tokenize(source)).selector();
  return (head, failures = 0) => expression({ head, failures }, { steps: MAX_STEPS }) === true;
}

function apply(operator: string, left: Expression, right: Expression): Expression {
  const compute = OPERATORS[operator];
  return (message, budget) => compute(left(message, budget), right(message, budget), budget);
}

function negate(expression: Expression): Expression {
  return (message, budget) => not(expression(message, budget));
}

class Parser {
  private at = 0;
  private nesting = 0;
  /** The expressions that can only be a number or a string. */
  private readonly values = new Set<Expression>();
  /** The expressions that are one name or one string, with their tokens. */
  private readonly atoms = new Map<Expression, Token>();

  constructor(private readonly tokens: Token[]) {}

  selector(): Expression {
    const expression = this.disjunction();
    if (this.tokens[this.at].kind !== 'end') throw this.unexpected('an operator');
    return this.condition(expression);
  }

  private disjunction(): Expression {
    return this.logic('OR', () => this.logic('AND', () => this.negation()));
  }

  private logic(operator: string, parse: () => Expression): Expression {
    let left = parse();
    while (this.sees(operator)) {
      this.condition(left);
      this.at++;
      left = apply(operator, left, this.condition(parse()));
    }
    return left;
  }

  /** Refuses the expression just parsed if it could never be true or false. */
  private condition(expression: Expression): Expression {
    if (this.values.has(expression)) throw this.unexpected('a comparison');
    return expression;
  }

  private value(expression: Expression): Expression {
    this.values.add(expression);
    return expression;
  }

  private negation(): Expression {
    return this.take('NOT') ? negate(this.condition(this.nested(() => this.negation()))) : this.predicate();
  }

  private predicate(): Expression {
    const left = this.sum();
    const comparison = this.take(...COMPARISONS);
    if (comparison) {
      const right = this.sum();
      return apply(
        comparison,
        this.facing(left, this.atoms.get(right)),
        this.facing(right, this.atoms.get(left)),
      );
    }

    const is = this.take('IS');
    const negated = this.take('NOT');
    let test: Expression;
    if (is) test = this.null_test(left);
    else if (this.take('BETWEEN')) return this.between(left, negated !== undefined);
    else if (this.take('IN')) test = this.in_list(left);
    else if (this.take('LIKE')) test = this.like(left);
    else if (negated) throw this.unexpected('BETWEEN, IN or LIKE');
    else return left;
    return negated ? negate(test) : test;
  }

  /** How to read an expression that is tested against `other`, on which the spelling of an id depends. */
  private facing(expression: Expression, other: Token | undefined): Expression {
    const own = this.atoms.get(expression);
    return (own?.kind === 'name' && other?.kind === 'string' && jms_id(own.text, other.text)) || expression;
  }

  private null_test(left: Expression): Expression {
    this.require('NULL');
    return (message, budget) => left(message, budget) === null;
  }

  private between(left: Expression, negated: boolean): Expression {
    // JMS defines NOT BETWEEN by its own comparisons, so that it too is false of a string.
    const [join, from, to] = (negated ? ['OR', '<', '>'] : ['AND', '>=', '<=']).map(
      (name) => OPERATORS[name],
    );
    const low = this.sum();
    this.require('AND');
    const high = this.sum();
    return (message, budget) => {
      // The left side is evaluated once, since doing so for each bound would double the cost at each
      // level of nesting.
      const value = left(message, budget);
      return join(
        from(value, low(message, budget), budget),
        to(value, high(message, budget), budget),
        budget,
      );
    };
  }

  private in_list(left: Expression): Expression {
    const choices: Expression[] = [];
    this.require('(');
    do choices.push(this.operand());
    while (this.take(','));
    this.require(')');
    const spellings = choices.map((choice) => this.facing(left, this.atoms.get(choice)));
    return (message, budget) => {
      const value = left(message, budget);
      let found: Value = false;
      for (let i = 0; i < choices.length; i++) {
        const spelled = spellings[i] === left ? value : spellings[i](message, budget);
        found = OPERATORS.OR(found, OPERATORS['='](spelled, choices[i](message, budget), budget), budget);
      }
      return found;
    };
  }

  private like(left: Expression): Expression {
    const pattern = this.expect('string', 'a pattern in quotes');
    const escape = this.take('ESCAPE') ? this.expect('string', 'a character in quotes') : undefined;
    if (escape && [...escape.text].length !== 1)
      throw new SelectorError('an escape is one character', escape.position);
    const parts = compile_like(pattern.text, escape?.text);
    if (!parts) throw new SelectorError('the pattern ends in its escape character', pattern.position);
    const read = this.facing(left, pattern);
    return (message, budget) => {
      const value = read(message, budget);
      return typeof value === 'string' ? like(value, parts, budget) : value === null ? null : false;
    };
  }

  private sum(): Expression {
    return this.chain(['+', '-'], () => this.chain(['*', '/', '%'], () => this.operand()));
  }

  private operand(): Expression {
    const token = this.tokens[this.at];
    const { kind, text, position } = token;
    if (kind === 'name' || kind === 'string' || kind === 'number') {
      this.at++;
      const value = kind === 'number' ? parse_number(text, position) : text;
      const atom = kind === 'name' ? field(text) : this.value(() => value);
      this.atoms.set(atom, token);
      return atom;
    }
    if (this.take('TRUE', 'FALSE', 'NULL')) return () => (text === 'NULL' ? null : text === 'TRUE');
    if (this.take('+', '-')) {
      const operand = this.nested(() => this.operand());
      return this.value((message, budget) => {
        const value = operand(message, budget);
        if (typeof value !== 'number' && typeof value !== 'bigint') return null;
        return text === '-' ? -value : value;
      });
    }
    if (!this.take('(')) throw this.unexpected('a value');
    const inside = this.nested(() => this.disjunction());
    this.require(')');
    return inside;
  }

  private chain(operators: string[], parse: () => Expression): Expression {
    let left = parse();
    for (let operator; (operator = this.take(...operators));)
      left = this.value(apply(operator, left, parse()));
    return left;
  }

  private nested(parse: () => Expression): Expression {
    if (++this.nesting > MAX_NESTING) {
      throw new SelectorError(`it nests deeper than ${MAX_NESTING}`, this.tokens[this.at].position);
    }
    const expression = parse();
    this.nesting--;
    return expression;
  }

  /** Steps over the next token if it is one of these symbols, and returns it. */
  private take(...symbols: string[]): string | undefined {
    return this.sees(...symbols) ? this.tokens[this.at++].text : undefined;
  }

  private sees(...symbols: string[]): boolean {
    const { kind, text } = this.tokens[this.at];
    return kind === 'symbol' && symbols.includes(text);
  }

  private require(symbol: string): void {
    if (!this.take(symbol)) throw this.unexpected(symbol);
  }

  private expect(kind: Token['kind'], description: string): Token {
    if (this.tokens[this.at].kind !== kind) throw this.unexpected(description);
    return this.tokens[this.at++];
  }

  private unexpected(expected: string): SelectorError {
    const { kind, text, position } = this.tokens[this.at];
    return new SelectorError(
      `expected ${expected}, but found ${kind === 'end' ? 'the end' : text}`,
      position,
    );
  }
}

/** Java's literals: hexadecimal, octal and decimal, with a suffix for the type. */
function parse_number(text: string, position: number): number | bigint {
  const whole = /^(0x[\da-f]+|\d+)l?$/i.exec(text)?.[1];
  if (whole !== undefined) return BigInt(/^0[0-7]+$/.test(whole) ? `0o${whole}` : whole);
  const value = Number(text.replace(/[fd]$/i, ''));
  if (!Number.isFinite(value)) throw new SelectorError(`${text} is not a number`, position);
  return /f$/i.test(text) ? Math.fround(value) : value;
}

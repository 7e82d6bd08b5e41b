// What a selector computes with. Null is SQL's unknown, and a message matches only on true.

import type { Budget } from './like';

/** Stands for a value such as bytes, which is not null but makes every comparison false. */
export const OPAQUE = Symbol('opaque');

export type Value = string | number | bigint | boolean | typeof OPAQUE | null;
type Comparable = Exclude<Value, typeof OPAQUE | null>;
type Operator = (a: Value, b: Value, budget: Budget) => Value;

/** Comparing this many characters costs about as much as one step of LIKE. */
const CHARACTERS_PER_STEP = 64;

function is_number(value: Value): value is number | bigint {
  return typeof value === 'number' || typeof value === 'bigint';
}

/** As JMS has it, unlike types compare as false, and only numbers have an order. */
function comparison(test: (a: Comparable, b: Comparable) => boolean, ordered: boolean): Operator {
  return (a, b, budget) => {
    if (a === null || b === null) return null;
    if (a === OPAQUE || b === OPAQUE) return false;
    if (typeof a === 'string' && typeof b === 'string' && a.length === b.length) {
      budget.steps -= a.length / CHARACTERS_PER_STEP;
      if (budget.steps < 0) return null;
    }
    return ((is_number(a) && is_number(b)) || (!ordered && typeof a === typeof b)) && test(a, b);
  };
}

function arithmetic(compute: (a: number, b: number) => number): Operator {
  return (a, b) => {
    const result = is_number(a) && is_number(b) ? compute(Number(a), Number(b)) : NaN;
    return Number.isFinite(result) ? result : null;
  };
}

export const not = (a: Value): Value => (typeof a === 'boolean' ? !a : null);

// Loose equality compares a bigint with a number exactly. `comparison` keeps other mixed types from it.
export const OPERATORS: Record<string, Operator> = {
  AND: (a, b) => (a === false || b === false ? false : a === true && b === true ? true : null),
  OR: (a, b) => (a === true || b === true ? true : a === false && b === false ? false : null),
  '=': comparison((a, b) => a == b, false),
  '<>': comparison((a, b) => a != b, false),
  '!=': comparison((a, b) => a != b, false),
  '<': comparison((a, b) => a < b, true),
  '<=': comparison((a, b) => a <= b, true),
  '>': comparison((a, b) => a > b, true),
  '>=': comparison((a, b) => a >= b, true),
  '+': arithmetic((a, b) => a + b),
  '-': arithmetic((a, b) => a - b),
  '*': arithmetic((a, b) => a * b),
  '/': arithmetic((a, b) => a / b),
  '%': arithmetic((a, b) => a % b),
};

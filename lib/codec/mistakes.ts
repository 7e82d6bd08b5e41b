// rhea ignores what it does not know, and its programs count on that. So a likely mistake raises a warning, and
// never an error. A warning may quote names, but never a value, which could be a secret.

import { warn } from '../platform';

export type MistakeCode = 'AMQP_IGNORED_ARGUMENT' | 'AMQP_IGNORED_OPTION' | 'AMQP_IGNORED_FIELD';

/** A program that makes names from data could otherwise fill the log, and the memory of what has been said. */
const MAX_WARNINGS_PER_CODE = 100;

const warned: Partial<Record<MistakeCode, Set<string>>> = {};

/** Warns that `what` is ignored, and says how to mend that. The same warning is given once in a process. */
export function warn_ignored(code: MistakeCode, what: string, fix: string): void {
  const text = `amqp-reactor ignores ${what}: ${fix}`;
  const texts = (warned[code] ??= new Set());
  if (texts.has(text) || texts.size >= MAX_WARNINGS_PER_CODE) return;
  texts.add(text);
  warn(text, code);
}

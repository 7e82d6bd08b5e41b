import { is_error } from '../codec/builtin_kinds';

/** The command line is wrong. */
export class UsageError extends Error {
  constructor(problem: string, command?: string) {
    super(`${problem}; see amqp-reactor ${command ? `${command} ` : ''}--help`);
  }
}

/** A signal came before the work was done. */
export class Interrupted extends Error {}

export function describe(error: unknown): string {
  if (!is_error(error)) return String(error);
  const { message, errors, condition } = error as Error & { errors?: unknown[]; condition?: string };
  // Connecting to a host with several addresses fails with an AggregateError, whose own message is empty.
  const text = message || (errors?.map(describe).join(', ') ?? error.name);
  return condition && !text.includes(condition) ? `${text} (${condition})` : text;
}

/** The command line is wrong. */
export class UsageError extends Error {
  constructor(problem: string, command?: string) {
    super(`${problem}; see amqp-reactor ${command ? `${command} ` : ''}--help`);
  }
}

/** A signal came before the work was done. */
export class Interrupted extends Error {}

export function describe(error: unknown): string {
  // A name with several addresses fails once for each, with no message of its own.
  if (error instanceof AggregateError && !error.message) return error.errors.map(describe).join(', ');
  if (!(error instanceof Error)) return String(error);
  const { message, cause, condition } = error as Error & { condition?: string };
  const text = cause instanceof AggregateError ? message.replace(String(cause), describe(cause)) : message;
  return condition && !text.includes(condition) ? `${text} (${condition})` : text;
}

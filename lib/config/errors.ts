/** A configuration file cannot be used. The message never quotes a value, which may be a secret. */
export class ConfigError extends Error {
  override name = 'ConfigError';

  constructor(file: string, problem: string, line?: number) {
    super(`${file}${line === undefined ? '' : `, line ${line}`}: ${problem}`);
  }
}

/**
 * Says why a file could not be read. The system's own message is not used, since it quotes the path, which
 * may be a setting's value.
 */
export function unreadable(error: unknown): string {
  return `cannot be read (${(error as NodeJS.ErrnoException).code})`;
}

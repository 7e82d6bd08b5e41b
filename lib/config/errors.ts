/** A configuration file cannot be used. The message never quotes a value, which may be a secret. */
export class ConfigError extends Error {
  override name = 'ConfigError';

  constructor(file: string, problem: string, line?: number) {
    super(`${file}${line === undefined ? '' : `, line ${line}`}: ${problem}`);
  }
}

/** Why the file system refused. Its own message would quote the path, which is a value. */
export function unreadable(error: unknown): string {
  return `cannot be read (${(error as NodeJS.ErrnoException).code})`;
}

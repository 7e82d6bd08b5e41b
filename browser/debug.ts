// Takes the place of the `debug` package, at a tenth of its size. It reads the same `localStorage.debug`.

function setting(): string {
  try {
    return localStorage.getItem('debug') ?? '';
  } catch {
    // A worker has no storage, and a page may be denied it.
    return '';
  }
}

export function create_debugger(
  name: string,
): ((format: string, ...args: unknown[]) => void) & { enabled: boolean } {
  const matches = (pattern: string): boolean =>
    RegExp(`^${pattern.replace(/[^\w*]/g, '\\$&').replaceAll('*', '.*')}$`).test(name);
  const patterns = setting().split(/[\s,]+/);
  const enabled =
    patterns.some(matches) && !patterns.some((pattern) => pattern[0] === '-' && matches(pattern.slice(1)));
  const write = (format: string, ...args: unknown[]): void => {
    if (enabled) console.debug(`${name} ${format}`, ...args);
  };
  return Object.assign(write, { enabled });
}

import { describe } from './errors';

/** Resolves once the system has the data; to false if the reader has closed the pipe. */
export function write(data: string | Uint8Array): Promise<boolean> {
  return new Promise((resolve, reject) => {
    process.stdout.write(data, (error?: NodeJS.ErrnoException | null) => {
      if (!error) resolve(true);
      else if (error.code === 'EPIPE' || error.code === 'ECONNRESET') resolve(false);
      else reject(new Error(`cannot write to standard output: ${error.message}`));
    });
  });
}

/** Escapes control characters, except tabs and line feeds, so that a peer's text cannot drive the terminal. */
export function printable(text: string): string {
  return text.replace(/[^\P{Cc}\t\n]/gu, (code) => `\\u${code.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

/** Writes an error as one line on standard error, leaving out the credentials of any URL. */
export function report(error: unknown): Promise<void> {
  const line = describe(error)
    .replace(/:\/\/\S*@/g, '://')
    .replace(/[\r\n]+/g, ' ');
  return new Promise((resolve) =>
    process.stderr.write(`amqp-reactor: ${printable(line)}\n`, () => resolve()),
  );
}

const PROGRESS_INTERVAL = 250;
const CLEAR_LINE = '\r\x1b[K';

/** Keeps a line up to date on a terminal, until the returned function is called. */
export function show_progress(text: () => string): () => void {
  // Someone who types the input would have it overwritten.
  if (!process.stderr.isTTY || process.stdin.isTTY) return () => {};
  const timer = setInterval(() => process.stderr.write(CLEAR_LINE + text()), PROGRESS_INTERVAL);
  return () => {
    clearInterval(timer);
    process.stderr.write(CLEAR_LINE);
  };
}

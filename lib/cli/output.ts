import { describe } from './errors';
import { visible_text } from './visible';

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

/** Writes a peer's text. A pipe or a file gets it exactly, but a terminal gets nothing that could drive it or deceive. */
export function print(data: string | Buffer): Promise<boolean> {
  return write(process.stdout.isTTY ? visible_text(data.toString()) : data);
}

const PROGRESS_INTERVAL = 250;
const CLEAR_LINE = '\r\x1b[K';
let shows_progress = false;

/** Writes an error or a note as one line on standard error, leaving out the credentials of any URL. */
export function report(error: unknown): Promise<void> {
  const line = describe(error)
    .replace(/:\/\/\S*@/g, '://')
    .replace(/[\r\n]+/g, ' ');
  return new Promise((resolve) =>
    process.stderr.write(`${shows_progress ? CLEAR_LINE : ''}amqp-reactor: ${visible_text(line)}\n`, () =>
      resolve(),
    ),
  );
}

/** How long a wait may last before the user is told of it. */
const PATIENCE = 3000;
const explained = new Set<string>();

/** Says what the command is waiting for, if `wait` takes long. Each thing is said once, however often it recurs. */
export async function waiting_for<T>(what: string, wait: Promise<T>): Promise<T> {
  if (explained.has(what)) return wait;
  const timer = setTimeout(() => {
    explained.add(what);
    void report(`waiting for ${what}`);
  }, PATIENCE);
  return wait.finally(() => clearTimeout(timer));
}

/** Keeps a line up to date on a terminal, until the returned function is called. */
export function show_progress(text: () => string): () => void {
  // Someone who types the input would have it overwritten.
  if (!process.stderr.isTTY || process.stdin.isTTY) return () => {};
  const timer = setInterval(() => process.stderr.write(CLEAR_LINE + text()), PROGRESS_INTERVAL);
  shows_progress = true;
  return () => {
    shows_progress = false;
    clearInterval(timer);
    process.stderr.write(CLEAR_LINE);
  };
}

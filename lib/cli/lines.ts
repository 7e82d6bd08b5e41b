// Lines of text from a stream of bytes, however a shell or an editor wrote them.

const MARK_SIZE = 2;

/**
 * Gives the lines that each chunk completes. The text is UTF-8, or UTF-16 with a byte-order mark. Any
 * other encoding would have to be guessed, so this yields the lines before the fault and then throws.
 */
export async function* read_lines(input: AsyncIterable<Uint8Array>): AsyncGenerator<string[]> {
  let count = 0;
  let partial = '';
  let after_return = false;
  for await (const { text, valid } of decode(input)) {
    const lines = (after_return ? text.replace(/^\n/, '') : text).split(/\r\n|\r|\n/);
    if (text) after_return = text.endsWith('\r');
    lines[0] = partial + lines[0];
    partial = lines.pop()!;
    count += lines.length;
    yield lines;
    if (!valid) throw new Error(`line ${count + 1} of standard input is not UTF-8 text; convert it to UTF-8`);
  }
  if (partial) yield [partial];
}

/** Decodes each chunk. Where `valid` is false, `text` holds only what came before the bad bytes. */
async function* decode(input: AsyncIterable<Uint8Array>): AsyncGenerator<{ text: string; valid: boolean }> {
  let strict, lenient;
  for await (const chunk of with_whole_mark(input)) {
    strict ??= new TextDecoder(encoding_of(chunk), { fatal: true });
    lenient ??= new TextDecoder(strict.encoding);
    const stream = chunk.length > 0;
    const text = lenient.decode(chunk, { stream });
    // A NUL is a sign of binary data, or of UTF-16 with no mark.
    let fault = text.indexOf('\0');
    try {
      strict.decode(chunk, { stream });
    } catch {
      fault = text.search(/[\0\ufffd]/);
    }
    yield fault < 0 ? { text, valid: true } : { text: text.slice(0, fault), valid: false };
  }
}

/** Regroups the input so that the first chunk holds any byte-order mark whole, and an empty chunk ends it. */
async function* with_whole_mark(input: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  let start: Uint8Array | undefined = new Uint8Array();
  for await (const chunk of input) {
    const bytes: Uint8Array = start ? Buffer.concat([start, chunk]) : chunk;
    start = start && bytes.length < MARK_SIZE && bytes[0] >= 0xfe ? bytes : undefined;
    if (!start) yield bytes;
  }
  if (start?.length) yield start;
  yield new Uint8Array();
}

function encoding_of([first, second]: Uint8Array): string {
  if (first === 0xff && second === 0xfe) return 'utf-16le';
  return first === 0xfe && second === 0xff ? 'utf-16be' : 'utf-8';
}

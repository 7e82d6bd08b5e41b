import { concat, get_uint32, NO_BYTES } from '../../codec/bytes';
import { read_section_code } from '../../codec/decode_message';
import { DecodeError } from '../../codec/errors';
import { AMQP_VALUE, DATA } from '../../codec/descriptors';
import { Reader, type_of_code } from '../../codec/reader';
import { by_code } from '../../codec/typed';
import { DESCRIBED } from '../../codec/typecodes';
import { Fragments } from '../../engine/framing/fragments';
import type { Bytes } from '../../platform';

/**
 * The most bytes that a section's descriptor may have. It is held whole, so a peer must not choose its size
 * freely.
 */
const MAX_DESCRIPTOR = 64;

/** A parser yields the count of bytes that it needs next, and is resumed with them. */
type Parser<T = void> = Generator<number, T, Bytes>;

/** Splits a message, as it arrives, into the bytes of its binary body and everything else. */
export class SectionSplitter {
  /** The sections that are not binary body, still encoded. */
  readonly others = new Fragments();
  private readonly parser = this.sections();
  private needed = this.parser.next().value as number;
  private gathered: Bytes[] = [];
  /**
   * How many bytes are to be passed on unparsed before the parser resumes. `passing_body` says whether they
   * are body.
   */
  private passing = 0;
  private passing_body = false;
  private between_sections = true;

  /** `on_body` is called with no bytes at the start of each binary section, and then with its bytes. */
  constructor(private readonly on_body: (bytes: Bytes) => void) {}

  push(bytes: Bytes): void {
    for (let at = 0; at < bytes.length;) {
      const piece = bytes.subarray(at, at + (this.passing || this.needed));
      at += piece.length;
      if (this.passing > 0) {
        this.passing -= piece.length;
        if (this.passing_body) this.on_body(piece);
        else this.others.push(piece);
        continue;
      }
      this.between_sections = false;
      this.gathered.push(piece);
      this.needed -= piece.length;
      while (this.needed === 0) {
        const gathered = this.gathered.splice(0);
        this.needed = this.parser.next(gathered.length === 1 ? gathered[0] : concat(gathered))
          .value as number;
      }
    }
  }

  end(): void {
    if (this.passing > 0 || !this.between_sections) throw new DecodeError('a message ends inside a section');
  }

  private *sections(): Parser {
    for (;;) {
      this.between_sections = true;
      const descriptor = yield* read_descriptor();
      const section = read_section_code(new Reader().reset(descriptor));
      let typecode = yield 1;
      const is_binary =
        (section === DATA || section === AMQP_VALUE) && by_code[typecode[0]]?.amqp_type === 'binary';
      if (!is_binary) this.others.push(descriptor);
      for (; typecode[0] === DESCRIBED; typecode = yield 1)
        this.others.push(yield* read_descriptor(typecode));

      const { field, size } = yield* read_size(typecode[0]);
      if (is_binary) this.on_body(NO_BYTES);
      else this.others.push(concat([typecode, field]));
      this.passing = size;
      this.passing_body = is_binary;
    }
  }
}

function* read_descriptor(marker?: Bytes): Parser<Bytes> {
  marker ??= yield 1;
  const typecode = yield 1;
  const { field, size } = yield* read_size(typecode[0]);
  if (size > MAX_DESCRIPTOR) throw new DecodeError('a descriptor is too long for a streamed message');
  return concat([marker, typecode, field, yield size]);
}

/** The size of a value whose typecode has been read, and the bytes that gave it. */
function* read_size(typecode: number): Parser<{ field: Bytes; size: number }> {
  const type = type_of_code(typecode);
  if (type.category === 1) return { field: NO_BYTES, size: type.width };
  const field = yield type.width;
  return { field, size: type.width === 1 ? field[0] : get_uint32(field, 0) };
}

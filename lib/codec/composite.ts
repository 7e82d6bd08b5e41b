// Composite types (part 1, section 1.4): described lists whose fields come from a table.

import { DecodeError, EncodeError } from './errors';
import { FAST_PATHS } from './fast_paths';
import { read_field, read_symbols, write_field, write_multiple, wrong_type } from './field_codec';
import { Reader } from './reader';
import { mismatch } from './write_scalar';
import { DESCRIBED, LIST0, LIST32, LIST8, SMALL_ULONG } from './typecodes';
import { Typed } from './typed';
import { encode_value, WRITE, type Writer } from './writer';

export interface Field {
  name: string;
  /** A primitive type, a composite type, `fields` (a map with symbol keys) or `*` (anything). */
  type: string;
  mandatory?: boolean;
  multiple?: boolean;
  /** The value to send when a mandatory field is given none. A peer may leave out a field that has one. */
  default_value?: any;
}

export interface CompositeDefinition {
  name: string;
  code: number;
  fields: Field[];
}

/** A value of a composite type. A field that was not sent is undefined, or null if sent as null. */
export abstract class Composite {
  /** The value as a described list. */
  described(): Typed {
    return new Reader().reset(encode_value(this)).typed();
  }

  /** The fields as AMQP values, in order. */
  get value(): any[] {
    return this.described().value;
  }

  toRheaTyped(): Typed {
    return this.described();
  }

  /** @internal */
  [WRITE](writer: Writer): void {
    write_composite(writer, this);
  }

  toJSON(): Record<string, any> {
    return Object.fromEntries(Object.entries(this).filter(([, value]) => value != null));
  }
}

export interface CompositeType<F = Record<string, any>> {
  new (): Composite & F;
  readonly composite_type: string;
  readonly descriptor: { readonly numeric: number; readonly symbolic: string };
  readonly fields: readonly Field[];
  /** Makes a value from those of the given fields that the type has, and ignores any others. */
  create(fields?: Partial<F>): Composite & F;
}

export function define_composite<F = Record<string, any>>(definition: CompositeDefinition): CompositeType<F> {
  const { name, code, fields } = definition;
  const type = class extends Composite {
    static readonly composite_type = name;
    static readonly descriptor = { numeric: code, symbolic: `amqp:${name.replaceAll('_', '-')}:list` };
    static readonly fields = fields;

    static override toString(): string {
      return `${name}#${code.toString(16)}`;
    }

    static create(given: Record<string, unknown> = {}): Composite {
      const composite = new type();
      for (const field of fields) {
        if (given[field.name] !== undefined) entries(composite)[field.name] = given[field.name];
      }
      return composite;
    }
  };
  return Object.defineProperty(type, 'name', { value: name }) as unknown as CompositeType<F>;
}

export function type_of(composite: Composite): CompositeType {
  return composite.constructor as unknown as CompositeType;
}

function entries(composite: Composite): Record<string, unknown> {
  return composite as unknown as Record<string, unknown>;
}

/** The specification's composite types, by name, code and symbolic descriptor. */
const standard = new Map<unknown, CompositeType>();

export function define_standard<F>(definition: CompositeDefinition): CompositeType<F> {
  const type = define_composite(definition);
  for (const key of [definition.name, definition.code, type.descriptor.symbolic]) standard.set(key, type);
  return type as unknown as CompositeType<F>;
}

export function write_composite(writer: Writer, composite: Composite): void {
  const { descriptor, fields } = type_of(composite);
  writer.uint8(DESCRIBED);
  writer.ulong(descriptor.numeric);

  const values = entries(composite);
  const count = fields.findLastIndex((field) => field.mandatory || values[field.name] != null) + 1;
  if (count === 0) return writer.uint8(LIST0);
  writer.uint8(LIST32);
  const mark = writer.open_compound(4);
  for (const field of fields.slice(0, count)) {
    try {
      write_member(writer, field, values[field.name]);
    } catch (error) {
      throw EncodeError.within(error, field.name);
    }
  }
  writer.close_compound(4, mark, count);
}

function write_member(writer: Writer, field: Field, value: unknown): void {
  const nested = standard.get(field.type);
  if (value == null && field.mandatory) {
    if (is_required(field)) throw new EncodeError('a value is required');
    write_field(writer, field.type, field.default_value);
  } else if (value instanceof Composite) {
    write_composite(writer, value);
  } else if (nested && value != null && !(value instanceof Typed)) {
    if (typeof value !== 'object') throw mismatch(value, field.type);
    write_composite(writer, nested.create(value));
  } else if (field.multiple) {
    write_multiple(writer, field.type, value);
  } else {
    write_field(writer, field.type, value);
  }
}

/**
 * Reads the descriptor of a described value. It should be a number or a symbol, but a peer may send
 * anything.
 */
export function read_descriptor(reader: Reader): unknown {
  if (!FAST_PATHS) return read_long_descriptor(reader);
  const { bytes, position } = reader;
  if (position + 3 > reader.end || bytes[position] !== DESCRIBED || bytes[position + 1] !== SMALL_ULONG) {
    return read_long_descriptor(reader);
  }
  reader.position = position + 3;
  return bytes[position + 2];
}

function read_long_descriptor(reader: Reader): unknown {
  if (reader.uint8() !== DESCRIBED) throw new DecodeError('a described value was expected');
  const descriptor = reader.plain();
  return typeof descriptor === 'bigint' ? Number(descriptor) : descriptor;
}

/** The standard composite type that a descriptor names. */
export function find_composite(descriptor: unknown): CompositeType | undefined {
  const type = standard.get(typeof descriptor === 'bigint' ? Number(descriptor) : descriptor);
  return type?.composite_type === descriptor ? undefined : type;
}

/** Reads any value. One of the specification's composite types becomes a `Composite`, with named fields. */
export function read_any(reader: Reader): unknown {
  const { position } = reader;
  if (reader.bytes[position] === DESCRIBED) {
    const type = find_composite(read_descriptor(reader));
    if (type) return read_composite(reader, type);
    reader.position = position;
  }
  return reader.plain();
}

/**
 * Reads the list that follows a composite's descriptor. Fields beyond those that the type has are skipped.
 */
export function read_composite<F>(reader: Reader, type: CompositeType<F>): Composite & F {
  reader.count_elements(1);
  const composite = new type();
  const values = entries(composite);
  const code = reader.uint8();
  if (code === LIST8 || code === LIST32) {
    const outer_end = reader.enter(code);
    const count = reader.count(code);
    for (let i = 0; i < count; i++) {
      const field = type.fields[i];
      if (field) values[field.name] = read_member(reader, field, `${type.composite_type}.${field.name}`);
      else reader.skip();
    }
    reader.leave(outer_end);
  } else if (code !== LIST0) {
    throw wrong_type(type.composite_type, 'list');
  }
  const missing = type.fields.find((field) => is_required(field) && values[field.name] == null);
  if (missing) throw new DecodeError(`${type.composite_type}.${missing.name} is missing`);
  return composite;
}

function is_required(field: Field): boolean {
  return field.mandatory === true && field.default_value === undefined;
}

function read_member(reader: Reader, field: Field, name: string): unknown {
  if (field.multiple) return read_symbols(reader, name);
  const nested = standard.get(field.type);
  if (!nested && field.type !== '*') return read_field(reader, field.type, name);

  const value = read_any(reader);
  // A source or a target may be any described value, since a coordinator or an extension can stand there.
  const open = field.type !== 'error' && (value instanceof Composite || value instanceof Typed);
  if (nested && value !== null && !(value instanceof nested) && !open) throw wrong_type(name, field.type);
  return value;
}

/** Converts a described value to the standard composite that it stands for. Other values pass unchanged. */
export function to_composite(value: unknown): unknown {
  if (!(value instanceof Typed) || !find_composite(value.descriptor?.valueOf())) return value;
  return read_any(new Reader().reset(encode_value(value)));
}

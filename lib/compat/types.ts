// rhea's constructor for each encoding, and the rest of its `types` object.

import {
  Composite,
  define_composite,
  type CompositeDefinition,
  type CompositeType,
  type_of,
} from '../codec/composite';
import { types } from '../codec/namespaces';
import { encodings, Typed, type EncodingName, type TypeDesc } from '../codec/typed';
import { UINT_MAX } from '../quantities';
import type { BufferReader, BufferWriter } from './reader_and_writer';

/** Makes a value in one encoding. An array also takes the typecode and descriptor of its elements. */
export interface TypedConstructor {
  (value?: any, element_typecode?: number, element_descriptor?: any): Typed;
  new (value?: any, element_typecode?: number, element_descriptor?: any): Typed;
  readonly typecode: number;
}

declare module '../codec/typed' {
  interface TypeDesc {
    readonly create: TypedConstructor;
  }

  interface Typed {
    toRheaTyped(): Typed;
  }
}

declare module '../codec/composite' {
  interface Composite {
    /** Calls the method of `target` that is named `on_` and then the type's name. */
    dispatch(target: any, frame: any): void;
  }

  interface CompositeType<F> {
    /** For a type from `types.define_composite`: a value from its fields, in order. */
    new (values: any[]): Composite & F;
  }
}

declare module '../codec/namespaces' {
  interface Types extends Record<EncodingName, TypedConstructor> {
    MAX_UINT: number;
    MAX_USHORT: number;
    by_code: Record<number, TypeDesc>;
    Reader: typeof BufferReader;
    Writer: typeof BufferWriter;
    wrap_set_as_list(set: Iterable<any>): Typed;
    wrap_map_as_map(map: Map<any, any>): Typed;
  }
}

/** The one value of an encoding that takes no bytes. */
function implied({ name, amqp_type }: TypeDesc): unknown {
  return { null: null, boolean: name === 'True', uint: 0, ulong: 0, list: [] }[amqp_type as 'null'];
}

types.by_code = {};
for (const type of Object.values(encodings)) {
  // This is not an arrow function, since programs also call it with `new`.
  const create = function (value?: unknown, typecode?: number, descriptor?: unknown): Typed {
    return new Typed(type, type.width > 0 ? value : implied(type), typecode, descriptor);
  };
  types[type.name] = Object.assign(create, { typecode: type.typecode }) as TypedConstructor;
  types.by_code[type.typecode] = Object.defineProperties(type, {
    create: { value: create },
    toString: { value: () => `${type.name}#${type.typecode.toString(16)}` },
  });
}

Typed.prototype.toRheaTyped = function () {
  return this;
};

Composite.prototype.dispatch = function (target, frame) {
  target[`on_${type_of(this).composite_type}`](frame);
};

/**
 * Defines a composite whose constructor takes its fields in order, as in rhea. The codec's own constructors
 * take none, so a proxy adds that.
 */
function define_constructible(definition: CompositeDefinition): CompositeType {
  const { name, fields } = definition;
  const type = define_composite(definition);
  Object.assign(type.descriptor, { symbolic: `amqp:${name}:list` });
  return new Proxy(type, {
    construct: (_, [values = []]) =>
      type.create(Object.fromEntries(fields.map((field, i) => [field.name, types.unwrap(values[i], true)]))),
  });
}

Object.assign(types, {
  MAX_UINT: UINT_MAX,
  MAX_USHORT: 0xffff,
  define_composite: define_constructible,
  wrap_set_as_list: types.wrap_list,
  wrap_map_as_map: types.wrap_map,
});

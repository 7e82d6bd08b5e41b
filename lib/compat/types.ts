// rhea's constructor for each encoding, and the rest of its `types` object.

import { types } from '../codec/helpers';
import { encodings, Typed, type EncodingName, type TypeDesc } from '../codec/typed';
import { Reader, Writer } from './cursors';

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
}

declare module '../codec/helpers' {
  interface Types extends Record<EncodingName, TypedConstructor> {
    by_code: Record<number, TypeDesc>;
    Reader: typeof Reader;
    Writer: typeof Writer;
    wrap_set_as_list(set: Iterable<any>): Typed;
    wrap_map_as_map(map: Map<any, any>): Typed;
  }
}

/** The one value of an encoding that takes no bytes. */
function implied({ name, width, amqp_type }: TypeDesc): unknown {
  if (width > 0) return undefined;
  return { null: null, boolean: name === 'True', uint: 0, ulong: 0, list: [] }[amqp_type as 'null'];
}

types.by_code = {};
for (const type of Object.values(encodings)) {
  // Not an arrow function, so that `new` works too.
  const create = function (value: unknown = implied(type), typecode?: number, descriptor?: unknown): Typed {
    return new Typed(type, value, typecode, descriptor);
  };
  types[type.name] = Object.assign(create, { typecode: type.typecode }) as TypedConstructor;
  types.by_code[type.typecode] = Object.defineProperty(type, 'create', { value: create });
}

Object.assign(types, { Reader, Writer, wrap_set_as_list: types.wrap_list, wrap_map_as_map: types.wrap_map });

// The `types`, `message` and `filter` objects that applications use.

import type { Bytes } from '../platform';
import { define_composite } from './composite';
import { decode_message } from './decode_message';
import * as d from './definitions';
import { AMQP_SEQUENCE, DATA } from './descriptors';
import { encode_message } from './encode_message';
import { Section, type OutgoingMessage } from './message';
import * as outcomes from './outcomes';
import type { Typed } from './typed';
import * as wrappers from './wrap';

type Wrappers = typeof wrappers;

export interface Types extends Wrappers {
  define_composite: typeof define_composite;
}

export const types = { ...wrappers, define_composite } as Types;

export const message = {
  encode: encode_message as (message: OutgoingMessage | Record<string, any>) => Bytes,
  decode: decode_message,

  data_section: (content: any): any => new Section(DATA, content, undefined),
  data_sections: (contents: any): any => new Section(DATA, contents, true),
  sequence_section: (content: any): any => new Section(AMQP_SEQUENCE, content, undefined),
  sequence_sections: (contents: any): any => new Section(AMQP_SEQUENCE, contents, true),
  header: d.header.create,
  properties: d.properties.create,

  received: d.received.create,
  accepted: d.accepted.create,
  rejected: d.rejected.create,
  released: d.released.create,
  modified: d.modified.create,
  is_received: outcomes.is_received,
  is_accepted: outcomes.is_accepted,
  is_rejected: outcomes.is_rejected,
  is_released: outcomes.is_released,
  is_modified: outcomes.is_modified,
  unwrap_outcome: outcomes.unwrap_outcome,
  are_outcomes_equivalent: outcomes.are_outcomes_equivalent,
};

/** The numeric descriptor of `apache.org:selector-filter:string`. */
const SELECTOR_FILTER = 0x0000468c_00000004;

export const filter = {
  /** A JMS selector, for the `filter` of a source. */
  selector: (expression: string): Record<string, Typed> => ({
    'jms-selector': wrappers.wrap_described(expression, SELECTOR_FILTER),
  }),
};

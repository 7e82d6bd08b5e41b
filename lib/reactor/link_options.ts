// Turns the arguments of `open_sender` and `open_receiver` into a link's options and its attach frame.

import { type Composite, to_composite, type CompositeType } from '../codec/composite';
import * as definitions from '../codec/definitions';
import { is_plain_object } from '../codec/builtin_kinds';
import type { AnyFields, Target } from '../codec/field_types';
import { encodings, Typed } from '../codec/typed';
import { generate_uuid } from '../codec/uuid';
import { encode_value } from '../codec/writer';
import { ROLE_RECEIVER } from '../codec/link_modes';
import type { Attach } from '../engine/link';
import { node_side, type NamedNode } from '../engine/terminus';
import { FULL_BUILD } from '../full_build';
import { checked_options } from '../network/option_checks';
import { check_not_promise } from './mistakes/argument_mistakes';
import { check_link_options } from './mistakes/link_mistakes';
import type { LinkOptions } from './options';
import type { Session } from './session';

/** @internal As in rhea, a terminus that the peer left out reads as an AMQP null, whose `address` is undefined. */
export const NO_TERMINUS = Object.freeze(new Typed(encodings.Null, null));

const OUTCOMES = ['accepted', 'rejected', 'released', 'modified'].map((name) => `amqp:${name}:list`);

/**
 * @internal A link's options: those given, and for the rest the `sender_options` or `receiver_options` that
 * its session inherits.
 */
export function link_options(role: boolean, given: LinkOptions | string, session: Session): LinkOptions {
  const node = node_side(role);
  const options: AnyFields = checked_options(
    given && typeof given === 'string' ? { [node]: given } : (given as LinkOptions),
  );
  for (const key of ['source', 'target']) {
    if (typeof options[key] === 'string') options[key] = { address: options[key] };
  }
  if (FULL_BUILD) {
    check_not_promise(given);
    check_link_options(role, options);
  }
  const defaults = checked_options(
    session.get_option(role === ROLE_RECEIVER ? 'receiver_options' : 'sender_options'),
  );
  for (const [key, value] of Object.entries(defaults)) {
    // The fields of a default terminus, such as its capabilities, are merged with the address that was given.
    const own = options[key];
    options[key] = is_plain_object(own) && is_plain_object(value) ? { ...value, ...own } : (own ?? value);
  }
  // A durable terminus is found again by its link's name, which some manuals put inside the terminus.
  const { durable, name } = options[node] ?? {};
  if (durable && name && typeof name === 'string') options.name ??= name;
  return options;
}

/**
 * @internal The queue or topic that the options name. rhea ignores both names, so its programs may keep data
 * of their own under them: they count only as text, and only where no address is given.
 */
export function named_node(role: boolean, options: LinkOptions): NamedNode | undefined {
  const { address, dynamic } = (options[node_side(role)] ?? {}) as Target;
  const kinds = (['queue', 'topic'] as const).filter((kind) => typeof options[kind] === 'string');
  if (address != null || dynamic) return undefined;
  if (kinds.length > 1 || options[kinds[0]] === '')
    throw new TypeError('give the name of one queue or topic');
  return kinds[0] && { kind: kinds[0], name: options[kinds[0]]! };
}

/** @internal */
export function checked_terminus<F extends Target>(type: CompositeType<F>, given: unknown): F | null {
  if ((!given && given !== undefined && given !== '') || given === NO_TERMINUS) return null;
  const terminus = to_composite(given);
  if (terminus instanceof Typed) return terminus as unknown as F;
  const fields = (typeof terminus === 'string' ? { address: terminus } : terminus) as Partial<F> | undefined;
  if (typeof (fields ?? {}) !== 'object')
    throw new TypeError(`a ${type.composite_type} is an address or an object`);
  const checked: Composite =
    terminus instanceof definitions.coordinator ? terminus : with_loose_fields(type.create(fields));
  encode_value(checked);
  return checked as unknown as F;
}

/** As in rhea, a falsy value stands for no map or number, and the seconds of `timeout` are rounded down. */
function with_loose_fields(terminus: Composite & AnyFields): Composite {
  for (const name of ['durable', 'timeout']) {
    const value = terminus[name];
    if (value === '' || typeof value === 'number') terminus[name] = Math.floor(value || 0);
  }
  for (const name of ['filter', 'dynamic_node_properties', 'capabilities', 'outcomes']) {
    if (!terminus[name] && terminus[name] !== null) delete terminus[name];
  }
  return terminus;
}

/** @internal The attach frame for a link. A link that answers the peer's attach gets its source and target later. */
export function attach_for(
  role: boolean,
  options: LinkOptions,
  session: Session,
  answering: boolean,
): Attach {
  const attach = definitions.attach.create({
    ...options,
    name: options.name ?? generate_uuid(),
    handle: 0,
    role,
    source: answering ? undefined : checked_terminus(definitions.source, options.source),
    target: answering ? undefined : checked_terminus(definitions.target, options.target),
    initial_delivery_count: role === ROLE_RECEIVER ? undefined : 0,
    max_message_size: options.max_message_size ?? session.get_option('max_message_size'),
  });
  if (answering) return attach;
  const node = named_node(role, options);
  if (node) {
    const side = node_side(role);
    const capabilities = [...new Set([node.kind, attach[side]?.capabilities ?? []].flat())];
    attach[side] = definitions[side].create({ ...attach[side], address: node.name, capabilities });
  }
  // Without this list, Broker-J may not reject one message, and closes the link over it.
  if (role !== ROLE_RECEIVER && attach.source instanceof definitions.source)
    attach.source.outcomes ??= [...OUTCOMES];
  encode_value(attach);
  return attach;
}

// The specification's composite types. A test compares this table with the specification's XML.

import { define_standard, type CompositeType, type Field } from './composite';
import type { AmqpError } from './errors';
import type * as f from './field_types';

/**
 * Each field is `name:type`, then `[]` if it takes several values and `!` if it is mandatory. Text
 * after the `!` is sent when the application gives no value.
 */
function composite<F>(name: string, code: number, declarations = ''): CompositeType<F> {
  const fields = (declarations.match(/\S+/g) ?? []).map((declaration): Field => {
    const [field, type] = declaration.split(/[:[!]/);
    const [, fallback] = declaration.split('!');
    return {
      name: field,
      type,
      multiple: declaration.includes('[]'),
      mandatory: fallback !== undefined,
      default_value: fallback || undefined,
    };
  });
  return define_standard<F>({ name, code, fields });
}

const EXTENSIONS = 'offered_capabilities:symbol[] desired_capabilities:symbol[] properties:fields';
const TERMINUS = `address:string durable:uint expiry_policy:symbol timeout:uint dynamic:boolean
  dynamic_node_properties:fields`;

// Part 2: transport

export const open = composite<f.OpenFields>(
  'open',
  0x10,
  `container_id:string! hostname:string max_frame_size:uint channel_max:ushort idle_time_out:uint
  outgoing_locales:symbol[] incoming_locales:symbol[] ${EXTENSIONS}`,
);
export const begin = composite<f.BeginFields>(
  'begin',
  0x11,
  `remote_channel:ushort next_outgoing_id:uint! incoming_window:uint! outgoing_window:uint!
  handle_max:uint ${EXTENSIONS}`,
);
export const attach = composite<f.AttachFields>(
  'attach',
  0x12,
  `name:string! handle:uint! role:boolean! snd_settle_mode:ubyte rcv_settle_mode:ubyte source:source
  target:target unsettled:map incomplete_unsettled:boolean initial_delivery_count:uint
  max_message_size:ulong ${EXTENSIONS}`,
);
export const flow = composite<f.AnyFields>(
  'flow',
  0x13,
  `next_incoming_id:uint incoming_window:uint! next_outgoing_id:uint! outgoing_window:uint! handle:uint
  delivery_count:uint link_credit:uint available:uint drain:boolean echo:boolean properties:fields`,
);
export const transfer = composite<f.AnyFields>(
  'transfer',
  0x14,
  `handle:uint! delivery_id:uint delivery_tag:binary message_format:uint settled:boolean more:boolean
  rcv_settle_mode:ubyte state:* resume:boolean aborted:boolean batchable:boolean`,
);
export const disposition = composite<f.AnyFields>(
  'disposition',
  0x15,
  'role:boolean! first:uint! last:uint settled:boolean state:* batchable:boolean',
);
export const detach = composite<f.DetachFields>('detach', 0x16, 'handle:uint! closed:boolean error:error');
export const end = composite<f.ErrorFields>('end', 0x17, 'error:error');
export const close = composite<f.ErrorFields>('close', 0x18, 'error:error');
// rhea lets a program close or reject with an error that has no condition.
export const error = composite<AmqpError>(
  'error',
  0x1d,
  'condition:symbol!amqp:internal-error description:string info:fields',
);

// Part 3: messaging

export const header = composite<f.AnyFields>(
  'header',
  0x70,
  'durable:boolean priority:ubyte ttl:uint first_acquirer:boolean delivery_count:uint',
);
export const properties = composite<f.AnyFields>(
  'properties',
  0x73,
  `message_id:* user_id:binary to:string subject:string reply_to:string correlation_id:*
  content_type:symbol content_encoding:symbol absolute_expiry_time:timestamp creation_time:timestamp
  group_id:string group_sequence:uint reply_to_group_id:string`,
);
export const received = composite<f.ReceivedFields>(
  'received',
  0x23,
  'section_number:uint! section_offset:ulong!',
);
export const accepted = composite<object>('accepted', 0x24);
export const rejected = composite<f.ErrorFields>('rejected', 0x25, 'error:error');
export const released = composite<object>('released', 0x26);
export const modified = composite<f.ModifiedFields>(
  'modified',
  0x27,
  'delivery_failed:boolean undeliverable_here:boolean message_annotations:fields',
);
export const source = composite<f.Source>(
  'source',
  0x28,
  `${TERMINUS} distribution_mode:symbol filter:fields default_outcome:* outcomes:symbol[]
  capabilities:symbol[]`,
);
export const target = composite<f.Target>('target', 0x29, `${TERMINUS} capabilities:symbol[]`);
export const delete_on_close = composite<object>('delete_on_close', 0x2b);
export const delete_on_no_links = composite<object>('delete_on_no_links', 0x2c);
export const delete_on_no_messages = composite<object>('delete_on_no_messages', 0x2d);
export const delete_on_no_links_or_messages = composite<object>('delete_on_no_links_or_messages', 0x2e);

// Part 4: transactions

export const coordinator = composite<Pick<f.Target, 'capabilities'>>(
  'coordinator',
  0x30,
  'capabilities:symbol[]',
);
export const declare = composite<f.DeclareFields>('declare', 0x31, 'global_id:*');
export const discharge = composite<f.DischargeFields>('discharge', 0x32, 'txn_id:binary! fail:boolean');
export const declared = composite<f.DeclaredFields>('declared', 0x33, 'txn_id:binary!');
export const transactional_state = composite<f.TransactionalStateFields>(
  'transactional_state',
  0x34,
  'txn_id:binary! outcome:*',
);

// Part 5: security

export const sasl_mechanisms = composite<f.SaslMechanismsFields>(
  'sasl_mechanisms',
  0x40,
  'sasl_server_mechanisms:symbol[]!',
);
export const sasl_init = composite<f.SaslInitFields>(
  'sasl_init',
  0x41,
  'mechanism:symbol! initial_response:binary hostname:string',
);
export const sasl_challenge = composite<f.SaslChallengeFields>('sasl_challenge', 0x42, 'challenge:binary!');
export const sasl_response = composite<f.SaslResponseFields>('sasl_response', 0x43, 'response:binary!');
export const sasl_outcome = composite<f.SaslOutcomeFields>(
  'sasl_outcome',
  0x44,
  'code:ubyte! additional_data:binary',
);

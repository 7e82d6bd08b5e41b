// The specification's composite types. A test compares this table with the specification's XML.

import { define_standard, type CompositeType, type Field } from './composite';
import * as descriptors from './descriptors';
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
  descriptors.OPEN,
  `container_id:string! hostname:string max_frame_size:uint channel_max:ushort idle_time_out:uint
  outgoing_locales:symbol[] incoming_locales:symbol[] ${EXTENSIONS}`,
);
export const begin = composite<f.BeginFields>(
  'begin',
  descriptors.BEGIN,
  `remote_channel:ushort next_outgoing_id:uint! incoming_window:uint! outgoing_window:uint!
  handle_max:uint ${EXTENSIONS}`,
);
export const attach = composite<f.AttachFields>(
  'attach',
  descriptors.ATTACH,
  `name:string! handle:uint! role:boolean! snd_settle_mode:ubyte rcv_settle_mode:ubyte source:source
  target:target unsettled:map incomplete_unsettled:boolean initial_delivery_count:uint
  max_message_size:ulong ${EXTENSIONS}`,
);
export const flow = composite<f.AnyFields>(
  'flow',
  descriptors.FLOW,
  `next_incoming_id:uint incoming_window:uint! next_outgoing_id:uint! outgoing_window:uint! handle:uint
  delivery_count:uint link_credit:uint available:uint drain:boolean echo:boolean properties:fields`,
);
export const transfer = composite<f.AnyFields>(
  'transfer',
  descriptors.TRANSFER,
  `handle:uint! delivery_id:uint delivery_tag:binary message_format:uint settled:boolean more:boolean
  rcv_settle_mode:ubyte state:* resume:boolean aborted:boolean batchable:boolean`,
);
export const disposition = composite<f.AnyFields>(
  'disposition',
  descriptors.DISPOSITION,
  'role:boolean! first:uint! last:uint settled:boolean state:* batchable:boolean',
);
export const detach = composite<f.DetachFields>(
  'detach',
  descriptors.DETACH,
  'handle:uint! closed:boolean error:error',
);
export const end = composite<f.ErrorFields>('end', descriptors.END, 'error:error');
export const close = composite<f.ErrorFields>('close', descriptors.CLOSE, 'error:error');
// The condition has a default because rhea lets a program close or reject with an error that has none.
export const error = composite<AmqpError>(
  'error',
  descriptors.ERROR,
  'condition:symbol!amqp:internal-error description:string info:fields',
);

// Part 3: messaging

export const header = composite<f.AnyFields>(
  'header',
  descriptors.HEADER,
  'durable:boolean priority:ubyte ttl:uint first_acquirer:boolean delivery_count:uint',
);
export const properties = composite<f.AnyFields>(
  'properties',
  descriptors.PROPERTIES,
  `message_id:* user_id:binary to:string subject:string reply_to:string correlation_id:*
  content_type:symbol content_encoding:symbol absolute_expiry_time:timestamp creation_time:timestamp
  group_id:string group_sequence:uint reply_to_group_id:string`,
);
export const received = composite<f.ReceivedFields>(
  'received',
  descriptors.RECEIVED,
  'section_number:uint! section_offset:ulong!',
);
export const accepted = composite<object>('accepted', descriptors.ACCEPTED);
export const rejected = composite<f.ErrorFields>('rejected', descriptors.REJECTED, 'error:error');
export const released = composite<object>('released', descriptors.RELEASED);
export const modified = composite<f.ModifiedFields>(
  'modified',
  descriptors.MODIFIED,
  'delivery_failed:boolean undeliverable_here:boolean message_annotations:fields',
);
export const source = composite<f.Source>(
  'source',
  descriptors.SOURCE,
  `${TERMINUS} distribution_mode:symbol filter:fields default_outcome:* outcomes:symbol[]
  capabilities:symbol[]`,
);
export const target = composite<f.Target>('target', descriptors.TARGET, `${TERMINUS} capabilities:symbol[]`);
export const delete_on_close = composite<object>('delete_on_close', descriptors.DELETE_ON_CLOSE);
export const delete_on_no_links = composite<object>('delete_on_no_links', descriptors.DELETE_ON_NO_LINKS);
export const delete_on_no_messages = composite<object>(
  'delete_on_no_messages',
  descriptors.DELETE_ON_NO_MESSAGES,
);
export const delete_on_no_links_or_messages = composite<object>(
  'delete_on_no_links_or_messages',
  descriptors.DELETE_ON_NO_LINKS_OR_MESSAGES,
);

// Part 4: transactions

export const coordinator = composite<Pick<f.Target, 'capabilities'>>(
  'coordinator',
  descriptors.COORDINATOR,
  'capabilities:symbol[]',
);
export const declare = composite<f.DeclareFields>('declare', descriptors.DECLARE, 'global_id:*');
export const discharge = composite<f.DischargeFields>(
  'discharge',
  descriptors.DISCHARGE,
  'txn_id:binary! fail:boolean',
);
export const declared = composite<f.DeclaredFields>('declared', descriptors.DECLARED, 'txn_id:binary!');
export const transactional_state = composite<f.TransactionalStateFields>(
  'transactional_state',
  descriptors.TRANSACTIONAL_STATE,
  'txn_id:binary! outcome:*',
);

// Part 5: security

export const sasl_mechanisms = composite<f.SaslMechanismsFields>(
  'sasl_mechanisms',
  descriptors.SASL_MECHANISMS,
  'sasl_server_mechanisms:symbol[]!',
);
export const sasl_init = composite<f.SaslInitFields>(
  'sasl_init',
  descriptors.SASL_INIT,
  'mechanism:symbol! initial_response:binary hostname:string',
);
export const sasl_challenge = composite<f.SaslChallengeFields>(
  'sasl_challenge',
  descriptors.SASL_CHALLENGE,
  'challenge:binary!',
);
export const sasl_response = composite<f.SaslResponseFields>(
  'sasl_response',
  descriptors.SASL_RESPONSE,
  'response:binary!',
);
export const sasl_outcome = composite<f.SaslOutcomeFields>(
  'sasl_outcome',
  descriptors.SASL_OUTCOME,
  'code:ubyte! additional_data:binary',
);

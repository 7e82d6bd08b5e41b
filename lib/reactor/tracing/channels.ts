// The diagnostics channels. Each caller first asks whether one has subscribers, and otherwise does nothing more.

import { diagnostics_channel, type Channel } from '../../platform';

/** @internal Something that takes time, with one channel for its start and one for its end. */
export interface Operation {
  readonly start: Channel;
  readonly end: Channel;
}

function operation(name: string): Operation {
  return {
    start: diagnostics_channel(`amqp-reactor:${name}:start`),
    end: diagnostics_channel(`amqp-reactor:${name}:end`),
  };
}

/** @internal */
export const SEND = operation('send');
/** @internal */
export const RECEIVE = operation('receive');
/** @internal */
export const PROCESS = operation('process');
/** @internal */
export const SETTLE = diagnostics_channel('amqp-reactor:settle');

/** @internal */
export function is_traced({ start, end }: Operation): boolean {
  return start.hasSubscribers || end.hasSubscribers;
}

import { from_text, NO_BYTES } from '../codec/bytes';
import { type_of, type Composite, type CompositeType } from '../codec/composite';
import { ProtocolError } from '../codec/errors';
import { is_bytes } from '../codec/builtin_kinds';
import { as_bytes, type Bytes } from '../platform';
import type { SaslCallback, SaslData } from './mechanism';

/**
 * Sends and receives SASL frames. A frame that the peer sent early stays unread until `receive` asks for
 * it.
 */
export interface SaslChannel {
  send(frame: Composite): void;
  receive(): Promise<Composite>;
}

export function expect_frame<F>(frame: Composite, type: CompositeType<F>): F {
  if (frame instanceof type) return frame;
  const found = type_of(frame).composite_type;
  throw new ProtocolError(`${found} came in place of ${type.composite_type}`, 'amqp:illegal-state');
}

export function to_bytes(data: SaslData): Bytes | undefined {
  // A mechanism's step may end in `return (this.outcome = true)`, so a boolean means that it sends nothing.
  if (data == null || typeof data === 'boolean') return undefined;
  return typeof data === 'string' ? from_text(data) : as_bytes(data);
}

export function to_bytes_or_empty(data: SaslData): Bytes {
  return to_bytes(data) ?? NO_BYTES;
}

/**
 * Calls a step of a mechanism. The answer comes from the callback if the step declares a parameter for one,
 * and otherwise from its return value. Text or bytes that it returns are the answer in either case.
 */
export function answer<A extends unknown[]>(
  mechanism: object,
  step: (...args: [...A, SaslCallback]) => SaslData | Promise<SaslData>,
  ...args: A
): Promise<SaslData> {
  return new Promise((resolve, reject) => {
    const callback: SaslCallback = (error, data) => (error ? reject(error) : resolve(data));
    const result = step.call(mechanism, ...args, callback);
    Promise.resolve(result).then((data) => {
      if (step.length <= args.length || typeof data === 'string' || is_bytes(data)) resolve(data);
    }, reject);
  });
}

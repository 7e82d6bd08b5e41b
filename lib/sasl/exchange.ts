import { from_text, NO_BYTES } from '../codec/bytes';
import { type_of, type Composite, type CompositeType } from '../codec/composite';
import { ProtocolError } from '../codec/errors';
import { is_bytes } from '../codec/kinds';
import { as_bytes, type Bytes } from '../platform';
import type { SaslCallback, SaslData } from './mechanism';

/** SASL frames, one at a time. Nothing that the peer sent ahead is read until it is asked for. */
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
  // A step may end in `return (this.outcome = true)`, which is no data.
  if (data == null || typeof data === 'boolean') return undefined;
  return typeof data === 'string' ? from_text(data) : as_bytes(data);
}

export function to_bytes_or_empty(data: SaslData): Bytes {
  return to_bytes(data) ?? NO_BYTES;
}

/** Calls a step, and takes its answer from its callback if it declares one, else from its result. */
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

// What `rhea/lib/util.js` offers.

import { allocate, type Bytes } from '../platform';

export { generate_uuid, string_to_uuid, uuid4, uuid_to_string } from '../codec/uuid';

type Test = (value: any) => boolean;

export const allocate_buffer = (size: number): Bytes => allocate(size).fill(0);
export const clone = <T extends object>(value: T): T =>
  Object.assign(Object.create(Object.getPrototypeOf(value)), value);
export const is_defined: Test = (value) => value != null;
export const is_sender: Test = (link) => link.is_sender();
export const is_receiver: Test = (link) => link.is_receiver();

export function and(first: Test, second?: Test): Test {
  return (value) => first(value) && (!second || second(value));
}

export const sender_filter = (filter?: Test): Test => and(is_sender, filter);
export const receiver_filter = (filter?: Test): Test => and(is_receiver, filter);

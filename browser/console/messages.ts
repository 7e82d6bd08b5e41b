// Sending a message, and peeking at those that wait.

import { name_from_visible } from '../../lib/cli/visible';
import { by_id, count_of, format_name, set_text } from './dom';
import { message_item } from './message_item';
import type { Address } from './rates';
import { attempt, session } from './session';

const PEEK_COUNT = 20;

export function compose({ name }: Address): void {
  by_id('address').value = format_name(name);
  by_id('body').focus();
}

export function peek({ name }: Address): void {
  by_id('peek').hidden = true;
  const shown = format_name(name);
  attempt(`peek at ${shown}`, async () => {
    const messages = await session.client.peek(name, PEEK_COUNT);
    const items = await Promise.all(messages.map(message_item));
    const first = messages.length === PEEK_COUNT ? 'first ' : '';
    set_text(by_id('peeked'), shown);
    set_text(by_id('peek-count'), first + count_of(messages.length, 'message'));
    by_id('messages').replaceChildren(...items);
    by_id('peek').hidden = false;
    by_id('peeked').scrollIntoView({ block: 'nearest' });
    return '';
  });
}

/** Hides the messages of this address, which it no longer has. */
export function forget_peek(name: string): void {
  if (by_id('peeked').textContent === format_name(name)) by_id('peek').hidden = true;
}

by_id('send').onsubmit = async (event) => {
  event.preventDefault();
  const address = name_from_visible(by_id('address').value);
  by_id('submit').disabled = true;
  await attempt(`send to ${format_name(address)}`, async () => {
    await session.client.send(address, by_id('body').value);
    return `Sent to ${format_name(address)}`;
  });
  by_id('submit').disabled = false;
};

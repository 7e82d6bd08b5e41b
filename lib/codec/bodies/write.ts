// Makes messages of text and JSON. They go as one data section with a content type, because that is the only form
// which brokers hand unchanged to clients of every protocol.

import { gzip } from '../../platform';
import { is_bytes, is_thenable } from '../builtin_kinds';
import { from_text } from '../bytes';
import { DATA } from '../descriptors';
import { EncodeError, error_text } from '../errors';
import { JMS_MESSAGE_TYPE } from '../jms_types';
import { Section, type OutgoingMessage } from '../message';
import { charset_in } from './charset';
import { check_message, content_of } from './content';

type Fields = Omit<OutgoingMessage, 'body'>;

const PLAIN_TEXT = 'text/plain; charset=utf-8';
const JMS_BYTES_MESSAGE = 3;

export function json_message(value: unknown, fields?: Fields): OutgoingMessage {
  if (is_thenable(value)) throw new EncodeError('a promise cannot be JSON; await it first');
  let text: string | undefined;
  try {
    text = JSON.stringify(value);
  } catch (error) {
    throw new EncodeError(`the value cannot be JSON: ${error_text(error)}`);
  }
  if (text === undefined) throw new EncodeError(`a value of type ${typeof value} cannot be JSON`);
  return with_text(text, fields?.content_type ?? 'application/json', fields);
}

export function text_message(text: string, fields?: Fields): OutgoingMessage {
  if (typeof text !== 'string') throw new EncodeError('text_message takes a string');
  return with_text(text, fields?.content_type ?? PLAIN_TEXT, fields);
}

/** Refuses fields that would say something untrue of the bytes, since no reader could then read them. */
function with_text(text: string, content_type: string, fields: Fields | undefined): OutgoingMessage {
  if (
    ![charset_in(content_type), fields?.content_encoding].every((name) => !name || /^utf-?8$/i.test(name))
  ) {
    throw new EncodeError('the body goes as plain UTF-8; to compress it, pass the message to gzip_message');
  }
  return { ...fields, content_type, body: new Section(DATA, from_text(text), undefined) };
}

export async function gzip_message(message: OutgoingMessage): Promise<OutgoingMessage> {
  check_message(message, 'gzip_message');
  const { content_encoding, content_type, message_annotations } = message;
  const content = content_of(message);
  if (typeof content === 'string') return gzip_message(text_message(content, message));
  if (!is_bytes(content)) throw new EncodeError('gzip_message takes text or bytes; use json_message first');
  if (content_encoding && !/^(utf-?8|identity|binary)$/i.test(content_encoding)) {
    throw new EncodeError(`the message already has content_encoding "${content_encoding}"`);
  }
  return {
    ...message,
    content_type: content_type ?? 'application/octet-stream',
    content_encoding: 'gzip',
    // Qpid JMS goes by the content type alone, and would make a TextMessage whose text cannot be read.
    message_annotations: { ...message_annotations, [JMS_MESSAGE_TYPE]: JMS_BYTES_MESSAGE },
    body: new Section(DATA, await gzip(content), undefined),
  };
}

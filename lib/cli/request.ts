import { is_error } from '../codec/builtin_kinds';
import { connect, type ClientArguments } from './client';
import { one_message, type MessageArguments } from './compose';
import { describe, Interrupted } from './errors';
import { readable_line } from './format';
import { print, waiting_for } from './output';

export interface RequestArguments extends ClientArguments, MessageArguments {
  timeout: number;
}

export async function request(args: RequestArguments, signal: AbortSignal): Promise<void> {
  try {
    const { reply_to, ...message } = await one_message(args, signal);
    await using connection = await connect({ ...args, reply_address: reply_to }, signal);
    const { destination, timeout } = args;
    const reply = connection.request(destination, message, { timeout, signal });
    await print(await readable_line(await waiting_for(`a reply, for up to ${timeout / 1000} s`, reply)));
  } catch (error) {
    if (signal.aborted) throw new Interrupted('interrupted');
    throw is_error(error) ? reworded(error, args.timeout) : error;
  }
}

/** The library's errors name its own options, which are of no use to someone at a shell. */
function reworded(error: Error & { withdrawn?: boolean }, timeout: number): Error {
  if (error.name === 'TimeoutError' && error.withdrawn !== undefined) {
    const fate = error.withdrawn
      ? 'the server had no room for the request'
      : 'the request may still be handled';
    return new Error(`no reply within ${timeout / 1000} s (--timeout); ${fate}`);
  }
  const text = describe(error);
  return text.includes('reply_address') ? new Error(text.replace('reply_address', '--reply-to')) : error;
}

// Runs the listeners of a `message` event as one traced handler.

import { is_thenable } from '../../codec/builtin_kinds';
import { HANDLED, THREW, UNHANDLED, type Dispatched, type EventScope } from '../event_scope';
import type { MessageContext } from '../events';
import { trace_handler } from './receiving';

/** @internal Does what `dispatch` does. It calls the listeners itself, since `emit` does not give their promises. */
export function traced_dispatch(origin: EventScope<any>, context: MessageContext): Dispatched {
  let scope: EventScope<any> | undefined = origin;
  while (scope?.listenerCount('message') === 0) scope = scope.outer;
  if (!scope) return UNHANDLED;
  try {
    void trace_handler(context, () => call_listeners(scope, context));
    return HANDLED;
  } catch (error) {
    origin.report(error, true);
    return THREW;
  }
}

/** @internal */
export async function traced_dispatch_and_await(
  origin: EventScope<any>,
  context: MessageContext,
): Promise<boolean> {
  return (
    origin.is_heard('message') && trace_handler(context, () => origin.dispatch_and_await('message', context))
  );
}

/** Gives a promise only if a listener did. Each rejection also goes where the emitter would have sent it. */
function call_listeners(scope: EventScope<any>, context: MessageContext): Promise<unknown> | undefined {
  const on_rejection = Reflect.get(scope, Symbol.for('nodejs.rejection'));
  const promises: PromiseLike<unknown>[] = [];
  for (const listener of scope.rawListeners('message')) {
    const result: unknown = listener.call(scope, context);
    if (!is_thenable(result)) continue;
    result.then(undefined, (error) => on_rejection.call(scope, error, 'message', context));
    promises.push(result);
  }
  return promises.length > 0 ? Promise.all(promises) : undefined;
}

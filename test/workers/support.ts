import { started } from '../broker/support';

/** A promise with its `resolve` on it. */
export function gate() {
  let open;
  return Object.assign(new Promise((resolve) => (open = resolve)), { open });
}

/** A handler that keeps each message until the test finishes it. `nth(n)` resolves to the nth context, from 1. */
export function held_handler() {
  const calls = [];
  const arrivals = [];
  const arrival = (index) => (arrivals[index] ??= gate());
  const handler = (context) =>
    new Promise((finish, fail) => {
      const call = { context, body: context.message.body, finish, fail };
      arrival(calls.push(call) - 1).open(call);
    });
  return { handler, calls, nth: (n) => arrival(n - 1), bodies: () => calls.map(({ body }) => body) };
}

export async function with_broker(options = {}, connection_options = {}) {
  const setup = await started(options);
  return { ...setup, connection: setup.connect(connection_options) };
}

export const aborted = (signal) =>
  new Promise((resolve) =>
    signal.aborted ? resolve(signal.reason) : signal.addEventListener('abort', () => resolve(signal.reason)),
  );

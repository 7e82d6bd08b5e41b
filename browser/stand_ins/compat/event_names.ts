/** An enum of events, each under its name in camel case. */
function events(names: string): Record<string, string> {
  return Object.fromEntries(
    names.split(' ').map((name) => [name.replace(/_(.)/g, (_, letter) => letter.toUpperCase()), name]),
  );
}

export const ConnectionEvents = events(
  'connection_open connection_close connection_error protocol_error error disconnected settled',
);
export const SessionEvents = events('session_open session_error session_close settled');
export const SenderEvents = events(
  'sendable sender_open sender_draining sender_flow sender_error sender_close accepted released rejected modified settled',
);
export const ReceiverEvents = events(
  'message receiver_open receiver_drained receiver_flow receiver_error receiver_close settled',
);

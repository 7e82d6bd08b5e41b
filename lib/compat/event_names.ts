export enum ConnectionEvents {
  connectionOpen = 'connection_open',
  connectionClose = 'connection_close',
  connectionError = 'connection_error',
  protocolError = 'protocol_error',
  error = 'error',
  disconnected = 'disconnected',
  settled = 'settled',
}

export enum SessionEvents {
  sessionOpen = 'session_open',
  sessionError = 'session_error',
  sessionClose = 'session_close',
  settled = 'settled',
}

export enum SenderEvents {
  sendable = 'sendable',
  senderOpen = 'sender_open',
  senderDraining = 'sender_draining',
  senderFlow = 'sender_flow',
  senderError = 'sender_error',
  senderClose = 'sender_close',
  accepted = 'accepted',
  released = 'released',
  rejected = 'rejected',
  modified = 'modified',
  settled = 'settled',
}

export enum ReceiverEvents {
  message = 'message',
  receiverOpen = 'receiver_open',
  receiverDrained = 'receiver_drained',
  receiverFlow = 'receiver_flow',
  receiverError = 'receiver_error',
  receiverClose = 'receiver_close',
  settled = 'settled',
}

// What programs find at paths inside rhea, each under its file's name. The build makes `lib/NAME.js` of each.

import { ConnectionError, DecodeError, ProtocolError, websocket_connect } from './index';
import { Receiver } from './reactor/receiver';
import { Sender } from './reactor/sender';
import { WebSocketStream, type WebSocketInstance } from './transport/websocket';
import type { Socket } from './transport/transport';

export { Connection as connection } from './reactor/connection';
export { Session as session } from './reactor/session';

export const link = { Sender, Receiver };
export const errors = { ConnectionError, ProtocolError, TypeError: DecodeError };
export const ws = {
  connect: websocket_connect,
  wrap: (websocket: WebSocketInstance): Socket => new WebSocketStream(websocket),
};

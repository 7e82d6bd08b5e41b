// Just enough of STOMP 1.2 and MQTT 3.1.1 to publish and subscribe, with short texts.

import { on } from 'node:events';
import { connect } from 'node:net';
import { after_test } from '../../support/cleanup';

/** `frame_size` gives the size of the first frame in some bytes, or 0 if it cannot tell yet. */
function framed_socket(port, frame_size) {
  const socket = connect(port, '127.0.0.1');
  after_test(() => void socket.destroy());
  const chunks = on(socket, 'data', { close: ['close'] });
  let held = Buffer.alloc(0);
  async function read() {
    let size;
    while (!(size = frame_size(held)) || size > held.length) {
      const { done, value } = await chunks.next();
      if (done) throw new Error('the broker closed the connection');
      held = Buffer.concat([held, ...value]);
    }
    const frame = held.subarray(0, size);
    held = held.subarray(size);
    return frame;
  }
  return { socket, read };
}

export async function stomp_client(port) {
  const { socket, read } = framed_socket(port, (bytes) => bytes.indexOf(0) + 1);
  function write(command, headers, body = '') {
    const lines = Object.entries(headers).map(([name, value]) => `${name}:${value}\n`);
    socket.write(`${command}\n${lines.join('')}\n${body}\0`);
  }
  async function body_of(command) {
    const frame = String(await read()).trimStart();
    if (!frame.startsWith(`${command}\n`)) throw new Error(`expected ${command}, got ${frame}`);
    return frame.slice(frame.indexOf('\n\n') + 2, -1);
  }

  write('CONNECT', { 'accept-version': '1.2', host: '/', login: 'guest', passcode: 'guest' });
  await body_of('CONNECTED');
  return {
    publish: (destination, text) => write('SEND', { destination }, text),
    async subscribe(destination) {
      write('SUBSCRIBE', { destination, id: 0, receipt: 0 });
      await body_of('RECEIPT');
    },
    receive: () => body_of('MESSAGE'),
  };
}

const MQTT = { CONNECT: 0x10, CONNACK: 0x20, PUBLISH: 0x30, SUBSCRIBE: 0x82, SUBACK: 0x90 };

/** Packets must be under 128 bytes, so that a length is one byte. */
export async function mqtt_client(port) {
  const { socket, read } = framed_socket(port, (bytes) => (bytes.length < 2 ? 0 : 2 + bytes[1]));
  const string = (text) => [0, Buffer.byteLength(text), ...Buffer.from(text)];
  const write = (type, bytes) => socket.write(Buffer.from([MQTT[type], bytes.length, ...bytes]));
  async function body_of(type) {
    const packet = await read();
    if (packet[0] !== MQTT[type]) throw new Error(`expected ${type}, got ${packet.toString('hex')}`);
    return packet.subarray(2);
  }

  // Level 4; a user name, a password and a clean session; no keep-alive.
  write('CONNECT', [...string('MQTT'), 4, 0xc2, 0, 0, ...['client', 'guest', 'guest'].flatMap(string)]);
  await body_of('CONNACK');
  return {
    publish: (topic, text) => write('PUBLISH', [...string(topic), ...Buffer.from(text)]),
    async subscribe(topic) {
      // Packet 1, at most once.
      write('SUBSCRIBE', [0, 1, ...string(topic), 0]);
      await body_of('SUBACK');
    },
    async receive() {
      const body = await body_of('PUBLISH');
      return String(body.subarray(2 + body.readUInt16BE()));
    },
  };
}

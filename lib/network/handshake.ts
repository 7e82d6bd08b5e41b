// From the first byte to the AMQP header: version negotiation (part 2, section 2.2) and SASL.

import { equal_bytes } from '../codec/bytes';
import { read_any, Composite } from '../codec/composite';
import { DecodeError } from '../codec/errors';
import { Reader } from '../codec/reader';
import type { FrameReader } from '../engine/framing/frame_reader';
import { AMQP_HEADER, framing_error, header_error, SASL_FRAME, SASL_HEADER } from '../engine/framing/frames';
import type { Bytes } from '../platform';
import { authenticate } from '../sasl/client';
import type { SaslChannel } from '../sasl/exchange';
import type { ClientFactory, SaslPeer, ServerFactory } from '../sasl/mechanism';
import type { Login } from '../sasl/refusals';
import { admit, type Admission } from '../sasl/server';
import type { SocketWriter } from './socket_writer';

export interface ClientSecurity {
  /** The mechanisms that the client may use. If this is undefined, the client skips SASL. */
  mechanisms: Map<string, ClientFactory> | undefined;
  hostname: string | undefined;
  login?: Login;
}

export interface ServerSecurity {
  mechanisms: Map<string, ServerFactory>;
  /** Whether a client must go through SASL. */
  required: boolean;
  /** If this is set, the server fails the connection with it before reading anything from the client. */
  refusal?: Error;
  peer: SaslPeer;
}

/**
 * The frame reader runs only while a step here waits for input, one header or frame at a time. So what a
 * peer sends ahead stays unread until each earlier step, however slow, has let it through.
 */
export class Handshake implements SaslChannel {
  private on_input: (input: Bytes | Composite) => void = () => {};

  constructor(
    private readonly frame_reader: FrameReader,
    readonly writer: SocketWriter,
  ) {
    frame_reader.pause();
  }

  /** Calls `on_ready` once frames may be written, which is before the server's last header comes. */
  async as_client({ mechanisms, hostname, login }: ClientSecurity, on_ready: () => void): Promise<void> {
    if (mechanisms) {
      this.writer.write_header(SASL_HEADER);
      expect_header(await this.receive_header(), SASL_HEADER);
      await authenticate(this, mechanisms, hostname, login);
    }
    this.writer.write_header(AMQP_HEADER);
    on_ready();
    expect_header(await this.receive_header(), AMQP_HEADER);
  }

  send(frame: Composite): void {
    this.writer.write_sasl(frame);
  }

  receive(): Promise<Composite> {
    return this.next(false) as Promise<Composite>;
  }

  on_header(header: Bytes): void {
    this.frame_reader.pause();
    this.on_input(header);
  }

  on_frame(type: number, body: Bytes): void {
    if (type !== SASL_FRAME) throw framing_error('a frame of another type came during SASL');
    const frame = read_any(new Reader().reset(body));
    if (!(frame instanceof Composite)) throw new DecodeError('a SASL frame holds no performative');
    this.frame_reader.pause();
    this.on_input(frame);
  }

  receive_header(): Promise<Bytes> {
    return this.next(true) as Promise<Bytes>;
  }

  private next(is_header: boolean): Promise<Bytes | Composite> {
    return new Promise((resolve) => {
      this.on_input = resolve;
      this.frame_reader.expects_header = is_header;
      this.frame_reader.resume();
    });
  }
}

/**
 * The server's side, which is no method so that the browser build can leave it out. Every header is answered
 * with the one that this side needs, even when the two differ.
 */
export async function answer_client(
  handshake: Handshake,
  { mechanisms, required, refusal, peer }: ServerSecurity,
): Promise<Admission | undefined> {
  if (refusal) throw refusal;
  let header = await handshake.receive_header();
  let admission: Admission | undefined;
  if (required || equal_bytes(header, SASL_HEADER)) {
    handshake.writer.write_header(SASL_HEADER);
    expect_header(header, SASL_HEADER);
    admission = await admit(handshake, mechanisms, peer);
    header = await handshake.receive_header();
  }
  handshake.writer.write_header(AMQP_HEADER);
  expect_header(header, AMQP_HEADER);
  return admission;
}

function expect_header(header: Bytes, expected: Bytes): void {
  if (!equal_bytes(header, expected)) throw header_error(header, expected);
}

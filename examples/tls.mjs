// Connects over TLS, trusting the authority in CA_FILE. Given a certificate, it also logs in with that.
//
//   node examples/tls.mjs amqps://HOST[:PORT] CA_FILE [CERT_FILE KEY_FILE]

import { readFileSync } from 'node:fs';
import container from 'amqp-reactor';

const [url = 'amqps://localhost', ...files] = process.argv.slice(2);
const [ca, cert, key] = files.map((file) => readFileSync(file));

const connection = container.connect(url, {
  ca,
  cert,
  key,
  enable_sasl_external: cert !== undefined,
  reconnect: false,
});

connection.on('connection_open', () => {
  const { subject } = connection.get_peer_certificate();
  console.log(`connected to ${subject.CN} over ${connection.get_tls_socket().getProtocol()}`);
  connection.close();
});

// This is where a certificate that cannot be verified shows.
connection.on('disconnected', ({ error }) => {
  console.error('disconnected:', error ?? 'the peer hung up');
  process.exitCode = 1;
});

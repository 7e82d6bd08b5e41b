// Certificates for TLS tests, made once a process with the `openssl` command.

import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

// A configuration of our own, because the system's decides which extensions a certificate gets.
const CONFIGURATION = `
[req]
distinguished_name = name
[name]
[ca]
basicConstraints = critical, CA:TRUE
keyUsage = critical, keyCertSign
[server]
subjectAltName = DNS:localhost, IP:127.0.0.1
[client]
extendedKeyUsage = clientAuth
[stranger]
subjectAltName = DNS:localhost, IP:127.0.0.1
`;

function make() {
  const folder = mkdtempSync(join(tmpdir(), 'amqp-reactor-certificates-'));
  process.once('exit', () => rmSync(folder, { recursive: true, force: true }));
  writeFileSync(join(folder, 'openssl.cnf'), CONFIGURATION);
  const openssl = (command) => execFileSync('openssl', command.split(' '), { cwd: folder, stdio: 'pipe' });

  function issue(name, common_name, signed) {
    const subject = `-config openssl.cnf -subj /CN=${common_name} -key ${name}.key`;
    const result = `-days 2 -extensions ${name} -out ${name}.pem`;
    openssl(`ecparam -name prime256v1 -genkey -noout -out ${name}.key`);
    if (signed) {
      openssl(`req -new ${subject} -out ${name}.csr`);
      openssl(
        `x509 -req -in ${name}.csr -CA ca.pem -CAkey ca.key -CAcreateserial -extfile openssl.cnf ${result}`,
      );
    } else {
      openssl(`req -new -x509 ${subject} ${result}`);
    }
    return { cert: join(folder, `${name}.pem`), key: join(folder, `${name}.key`) };
  }

  const paths = {
    ca: issue('ca', 'authority', false).cert,
    server: issue('server', 'localhost', true),
    client: issue('client', 'client', true),
    stranger: issue('stranger', 'stranger', false),
  };
  const read = (path) => readFileSync(path, 'utf8');
  const pair = ({ cert, key }) => ({ cert: read(cert), key: read(key) });
  return {
    ca: read(paths.ca),
    server: pair(paths.server),
    client: pair(paths.client),
    stranger: pair(paths.stranger),
    paths,
  };
}

let made: ReturnType<typeof make>;

/**
 * An authority and three identities, as PEM; `paths` has the same shape and names their files.
 * `server` is valid for localhost and 127.0.0.1, `client` has CN=client, and `stranger` signed itself.
 */
export function certificates() {
  return (made ??= make());
}

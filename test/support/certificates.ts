// Certificates for TLS tests, made once a process.

import forge from 'node-forge';
import { generateKeyPairSync, sign } from 'node:crypto';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const DAY = 24 * 3600 * 1000;
const LOOPBACK = {
  name: 'subjectAltName',
  altNames: [
    { type: 2, value: 'localhost' },
    { type: 7, ip: '127.0.0.1' },
  ],
};

let serial = 10;

/** A certificate and its key as PEM. With no issuer, it signs itself. */
function issue(common_name, extensions, issuer?) {
  const { publicKey, privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
  const key = privateKey.export({ type: 'pkcs8', format: 'pem' });
  const subject = [{ name: 'commonName', value: common_name }];
  const certificate = forge.pki.createCertificate();
  certificate.publicKey = forge.pki.publicKeyFromPem(publicKey.export({ type: 'spki', format: 'pem' }));
  certificate.serialNumber = String(serial++);
  certificate.validity = { notBefore: new Date(Date.now() - DAY), notAfter: new Date(Date.now() + DAY) };
  certificate.setSubject(subject);
  certificate.setIssuer(issuer ? forge.pki.certificateFromPem(issuer.cert).subject.attributes : subject);
  certificate.setExtensions(extensions);
  // forge's own RSA is in JavaScript, and takes seconds on a busy machine.
  const signed = () => Buffer.from(forge.asn1.toDer(certificate.tbsCertificate).getBytes(), 'binary');
  const signer = { sign: () => sign('sha256', signed(), issuer?.key ?? key).toString('binary') };
  certificate.sign(signer, forge.md.sha256.create());
  return { cert: forge.pki.certificateToPem(certificate), key };
}

function make() {
  const ca = issue('authority', [
    { name: 'basicConstraints', cA: true, critical: true },
    { name: 'keyUsage', keyCertSign: true, critical: true },
  ]);
  const identities = {
    server: issue('localhost', [LOOPBACK], ca),
    client: issue('client', [{ name: 'extKeyUsage', clientAuth: true }], ca),
    stranger: issue('stranger', [LOOPBACK]),
  };

  const folder = mkdtempSync(join(tmpdir(), 'amqp-reactor-certificates-'));
  process.once('exit', () => rmSync(folder, { recursive: true, force: true }));
  const save = (name, pem) => {
    writeFileSync(join(folder, name), pem);
    return join(folder, name);
  };
  const paths = { ca: save('ca.pem', ca.cert) };
  for (const [name, { cert, key }] of Object.entries(identities)) {
    paths[name] = { cert: save(`${name}.pem`, cert), key: save(`${name}.key`, key) };
  }
  return { ca: ca.cert, ...identities, paths };
}

let made: ReturnType<typeof make>;

/**
 * An authority and three identities, as PEM; `paths` has the same shape and names their files.
 * `server` is valid for localhost and 127.0.0.1, `client` has CN=client, and `stranger` signed itself.
 */
export function certificates() {
  return (made ??= make());
}

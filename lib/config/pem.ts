// Settings that name certificates and keys. A relative path starts from the working directory.

import { fs, path, tls } from './lazy_builtins';
import { string } from './checks';
import { unreadable } from './errors';
import type { Setting } from './settings';

const CERTIFICATE = /-----BEGIN [A-Z0-9 ]*CERTIFICATE-----/;
const PRIVATE_KEY = /-----BEGIN [A-Z0-9 ]*PRIVATE KEY-----/;

/** The certificates in a file, or in the files of a folder. */
export function authorities(setting: Setting): string[] {
  const texts = read(setting, (name) =>
    (fs().statSync(name).isDirectory() ? files_in(name) : [name]).map(text_of),
  );
  // Node.js would ignore what is not a certificate, and fail later with no word of the cause.
  const certificates = texts.filter((text) => CERTIFICATE.test(text));
  if (certificates.length === 0) throw setting.error('holds no PEM certificate');
  return certificates;
}

/** A certificate and its key. With no key named, the certificate's file must hold both. */
export function identity(cert: Setting, key: Setting): { cert: string; key: string } | undefined {
  if (cert.value === null && key.value === null) return undefined;
  if (cert.value === null) throw key.error(`needs ${cert.key}`);
  const certificate = read(cert, text_of);
  const pair = { cert: certificate, key: key.value === null ? certificate : read(key, text_of) };
  if (!CERTIFICATE.test(pair.cert)) throw cert.error('holds no PEM certificate');
  if (!PRIVATE_KEY.test(pair.key)) {
    throw key.value === null ? cert.error(`needs ${key.key}`) : key.error('holds no PEM private key');
  }
  try {
    tls().createSecureContext(pair);
  } catch (error) {
    throw cert.error(`and ${key.key} must be a pair, with no passphrase (${(error as Error).message})`);
  }
  return pair;
}

function read<T>(setting: Setting, reader: (name: string) => T): T {
  const name = string(setting);
  try {
    return reader(name);
  } catch (error) {
    const start = path().isAbsolute(name) ? '' : `; a relative path starts from ${process.cwd()}`;
    throw setting.error(`names a file that ${unreadable(error)}${start}`);
  }
}

function text_of(file: string): string {
  return fs().readFileSync(file, 'utf8');
}

/**
 * The files in a folder. Links are followed, as OpenSSL's folders are made of them, and broken ones are
 * skipped.
 */
function files_in(folder: string): string[] {
  return fs()
    .readdirSync(folder)
    .map((name) => path().join(folder, name))
    .filter((file) => fs().statSync(file, { throwIfNoEntry: false })?.isFile());
}

// connect.json: where `connect()` goes when it is given nothing. Qpid Proton and rhea read it too.

import { DEFAULT_PORTS, port_of, type Address } from '../transport/transport';
import { fs, os, path } from './lazy_builtins';
import { boolean, list_of, one_of, section, string } from './checks';
import { authorities, identity } from './pem';
import { read_settings, type Setting } from './settings';

export interface SearchPaths {
  /** A file that must exist. With one, the folders are not searched. */
  file?: string;
  folders: string[];
}

export function search_paths(): SearchPaths {
  const personal = home().map((folder) => path().join(folder, '.config', 'messaging'));
  return { file: process.env.MESSAGING_CONNECT_FILE, folders: ['.', ...personal, '/etc/messaging'] };
}

/** The user's home folder, or an empty list for a user who has none, as a service's account may. */
function home(): string[] {
  try {
    return [os().homedir()];
  } catch {
    return [];
  }
}

/** The options of a connection, from the first file found. */
export function connect_file_options({ file, folders }: SearchPaths = search_paths()): Address {
  const found = file || folders.map((folder) => path().join(folder, 'connect.json')).find(fs().existsSync);
  if (!found) return { transport: 'tcp', host: 'localhost', port: PORTS.amqp, sasl_enabled: true };

  const root = read_settings(path().resolve(found));
  const config = CONNECT_FILE(root);
  const transport = uses_tls(config, root) ? 'tls' : 'tcp';
  const options = {
    connect_file: root.file,
    transport,
    host: config.host ?? 'localhost',
    port: port_of({ transport, port: config.port }),
    ...sasl_options(config, root),
    ...tls_options(config, root),
  };
  return Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined));
}

const PORTS = { amqp: DEFAULT_PORTS.tcp, amqps: DEFAULT_PORTS.tls };

const CONNECT_FILE = section(
  {
    scheme: one_of('amqp', 'amqps'),
    host,
    port,
    user: string,
    password: string,
    sasl: section({ enabled: boolean, mechanisms, allow_insecure: boolean }),
    tls: section(
      { cert: string, key: string, ca: string, verify: boolean },
      { rejectUnauthorized: 'verify' },
    ),
    // rhea reads sasl.mechanisms and tls.verify from these two keys, so its files have them here.
    sasl_mechanisms: mechanisms,
    verify: boolean,
  },
  {
    username: 'user',
    hostname: 'host',
    transport: 'scheme',
    ssl: 'tls',
    mechanisms: 'sasl.mechanisms',
    allow_insecure: 'sasl.allow_insecure',
    ca: 'tls.ca',
    cert: 'tls.cert',
    key: 'tls.key',
  },
);

type Config = ReturnType<typeof CONNECT_FILE>;

function host(setting: Setting): string {
  const name = string(setting)
    .trim()
    .replace(/^\[(.*)\]$/, '$1');
  const is_ipv6 = /^[\da-f]*:[\da-f]*:[\da-f:.]*(%\S+)?$/i.test(name);
  if (is_ipv6 || /^[^\s:/@]+$/.test(name)) return name;
  throw setting.error('must be a name or an address, with no scheme, user or port');
}

function port(setting: Setting): number {
  const { value } = setting;
  const text = typeof value === 'string' || typeof value === 'number' ? `${value}`.trim().toLowerCase() : '';
  if (text === 'amqp' || text === 'amqps') return PORTS[text];
  if (/^\d+$/.test(text) && Number(text) >= 1 && Number(text) <= 0xffff) return Number(text);
  throw setting.error('must be a whole number from 1 to 65535, "amqp" or "amqps"');
}

function mechanisms(setting: Setting): string[] {
  const written = typeof setting.value === 'string' ? [setting.value] : list_of(string)(setting);
  const names = written.flatMap((text) => text.toUpperCase().match(/[^\s,]+/g) ?? []);
  if (names.length === 0) throw setting.error('names no mechanism; to allow any, leave it out');
  return names;
}

function uses_tls({ scheme, port = PORTS.amqps, tls, verify }: Config, root: Setting): boolean {
  if (scheme === 'amqp' && Object.keys(tls ?? {}).length > 0) {
    throw root.at('tls').error('has no effect, since scheme is amqp; remove one of them');
  }
  if (scheme) return scheme === 'amqps';
  if (tls || port === PORTS.amqps) return true;
  if (verify) throw root.at('verify').error('has no effect, since this port implies no TLS; set scheme');
  return false;
}

function sasl_options(config: Config, root: Setting): Address {
  const { user, password, sasl = {} } = config;
  if (sasl.enabled === false) return { sasl_enabled: false };
  if (password && !user) throw root.at('password').error('needs user');
  return {
    username: user || undefined,
    password: password || undefined,
    sasl_enabled: true,
    sasl_mechanisms: value_of_either(
      sasl.mechanisms,
      config.sasl_mechanisms,
      root.at('sasl_mechanisms'),
      'sasl.mechanisms',
    ),
    sasl_allow_insecure: sasl.allow_insecure ?? false,
  };
}

function tls_options({ tls, verify }: Config, root: Setting): Address {
  // rhea ignores `verify` in a file with no `tls` section, and verifies the server. Heeding it here would
  // turn verification off for such a file.
  if (!tls) return {};
  return {
    ca: tls.ca === undefined ? undefined : authorities(root.at('tls.ca')),
    ...identity(root.at('tls.cert'), root.at('tls.key')),
    rejectUnauthorized: value_of_either(tls.verify, verify, root.at('verify'), 'tls.verify'),
  };
}

/** The value of a setting that can be written under two keys. Throws if both are written and they differ. */
function value_of_either<T>(value: T, second_value: T, second: Setting, key: string): T {
  if (value !== undefined && second_value !== undefined && `${value}` !== `${second_value}`) {
    throw second.error(`disagrees with ${key}; remove one of them`);
  }
  return value ?? second_value;
}

// Artemis, ActiveMQ Classic and Qpid Broker-J on loopback, and the Java clients. Their launchers are in java/.

import { execFile } from 'node:child_process';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { fetch_jars, require_java } from './maven';
import { Child, free_ports, temporary_folder } from './processes';

const FILES = join(__dirname, 'java');
const KEY_PASSWORD = 'password';
/** A peer lives for a minute or two, so a quick start matters more than its top speed. */
const JVM_FLAGS = ['-Xmx1g', '-XX:+UseSerialGC', '-XX:TieredStopAtLevel=1'];
/** For the benchmark: the JVM's own choice of compiler and collector, and room for a backlog. */
const FULL_SPEED_FLAGS = ['-Xmx4g'];

const release = (group, version, ...names) => names.map((name) => `${group}:${name}:${version}`);

const ARTIFACTS = {
  Artemis: release(
    'org.apache.artemis',
    '2.57.0',
    'artemis-server',
    'artemis-amqp-protocol',
    'artemis-jakarta-client',
  ),
  Classic: release(
    'org.apache.activemq',
    '6.3.3',
    'activemq-broker',
    'activemq-amqp',
    'activemq-kahadb-store',
  ),
  BrokerJ: release(
    'org.apache.qpid',
    '9.2.0',
    'qpid-broker-core',
    'qpid-broker-plugins-amqp-1-0-protocol',
    'qpid-broker-plugins-memory-store',
    'qpid-broker-plugins-websocket',
  ),
  Jms: release('org.apache.qpid', '2.7.0', 'qpid-jms-client'),
  ProtonJ2: release('org.apache.qpid', '1.5.0', 'protonj2-client'),
};

export const JAVA_BROKERS = ['Artemis', 'Classic', 'BrokerJ'] as const;
export type JavaBrokerName = (typeof JAVA_BROKERS)[number];

/**
 * Runs a source file, which is looked for in java/ unless its path is absolute. `jars` is a name in `ARTIFACTS`,
 * or a list of Maven's coordinates.
 */
export async function run_java(
  jars: keyof typeof ARTIFACTS | string[],
  file,
  args = [],
  properties = {},
  flags = JVM_FLAGS,
) {
  require_java();
  const class_path = await fetch_jars(Array.isArray(jars) ? jars : ARTIFACTS[jars]);
  const definitions = Object.entries(properties).map(([key, value]) => `-D${key}=${value}`);
  const command = [...flags, ...definitions, '-cp', class_path, resolve(FILES, file), ...args];
  return new Child(file, 'java', command);
}

/** Writes a key store with a self-signed certificate for loopback, and resolves to that certificate as PEM. */
async function create_key_store(path) {
  const common = ['-keystore', path, '-storepass', KEY_PASSWORD, '-alias', 'broker'];
  const keytool = (...args) => promisify(execFile)('keytool', [...args, ...common]);
  const names = 'san=dns:localhost,ip:127.0.0.1';
  await keytool('-genkeypair', '-keyalg', 'EC', '-dname', 'CN=localhost', '-ext', names);
  return (await keytool('-exportcert', '-rfc')).stdout;
}

/** One broker. Its ports and data last until it is closed, but Broker-J keeps its messages only in memory. */
export class JavaBroker {
  /** `amqp`, `amqps` and, except on Classic, `ws`. */
  ports: Record<string, number>;
  /** The certificate to trust on the `amqps` port. */
  ca: string;
  private readonly folder = temporary_folder('java');
  private readonly key_store = join(this.folder.path, 'keys.p12');
  private child: Child | undefined;

  constructor(
    readonly name: JavaBrokerName,
    private readonly options = { at_full_speed: false },
  ) {}

  /** Options for `connect`. Only Broker-J checks the password. */
  get login() {
    return { host: '127.0.0.1', port: this.ports.amqp, username: 'guest', password: 'guest' };
  }

  get url() {
    return `amqp://guest:guest@127.0.0.1:${this.ports.amqp}`;
  }

  /** What the running broker has logged. */
  get report() {
    return this.child?.output ?? `${this.name} is not running`;
  }

  async start() {
    if (this.child) throw new Error(`${this.name} is already running`);
    require_java();
    this.ca ??= await create_key_store(this.key_store);
    this.ports ??= await free_ports('amqp', 'amqps', ...(this.name === 'BrokerJ' ? ['ws'] : []));
    if (this.name === 'Artemis') this.ports.ws = this.ports.amqp;
    this.child = await run_java(
      this.name,
      `${this.name}.java`,
      [],
      {
        ...Object.fromEntries(Object.entries(this.ports).map(([scheme, port]) => [`peer.${scheme}`, port])),
        'peer.data': this.folder.path,
        'peer.files': FILES,
        'javax.net.ssl.keyStore': this.key_store,
        'javax.net.ssl.keyStorePassword': KEY_PASSWORD,
      },
      this.options.at_full_speed ? FULL_SPEED_FLAGS : JVM_FLAGS,
    );
    await this.child.printed('The broker is ready.');
    return this;
  }

  /** Shuts down in good order, which a launcher does when its input ends. */
  async stop() {
    this.child?.process.stdin.end();
    await this.child?.ended;
    this.child = undefined;
  }

  /** Ends it as a crash would. */
  async kill() {
    await this.child?.stop('SIGKILL');
    this.child = undefined;
  }

  async restart() {
    await this.stop();
    await this.start();
  }

  async close() {
    await this.kill();
    this.folder.remove();
  }
}

const shared = new Map<JavaBrokerName, { broker: JavaBroker; started: Promise<JavaBroker> }>();

/** The broker that all tests share, started on first use. A test must not stop it, and needs names of its own. */
export function java_broker(name: JavaBrokerName) {
  if (!shared.has(name)) {
    const broker = new JavaBroker(name);
    shared.set(name, { broker, started: broker.start() });
  }
  return shared.get(name).started;
}

// This module is loaded outside any suite, so the hook runs once, after the last test. The benchmark has no hooks.
globalThis.after?.(() => Promise.all([...shared.values()].map(({ broker }) => broker.close())));

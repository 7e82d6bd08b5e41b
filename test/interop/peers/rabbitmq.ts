// RabbitMQ nodes on loopback, with their data in a temporary folder.

import { execFile } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { Child, free_ports, missing_peer, temporary_folder } from './processes';

/** The package's own scripts. Those on PATH are wrappers that switch to the system's user and data. */
const SCRIPTS = process.env.RABBITMQ_SCRIPTS ?? '/usr/lib/rabbitmq/bin';
const PLUGINS = '[rabbitmq_amqp1_0,rabbitmq_stomp,rabbitmq_mqtt].';
/** Loopback only, and no spinning while idle, which would starve the tests on a small machine. */
const ERLANG_FLAGS = '-kernel inet_dist_use_interface {127,0,0,1} +sbwt none +sbwtdcpu none +sbwtdio none';

/** One broker. Its ports and data last until its `RabbitMQ` is closed. */
export class RabbitNode {
  readonly name;
  private readonly env;
  private child: Child | undefined;

  constructor(
    name,
    /** `amqp`, `stomp`, `mqtt` and `distribution`. */
    readonly ports,
    shared_env,
    config,
  ) {
    const folder = join(shared_env.HOME, name);
    this.name = `${name}@localhost`;
    this.env = {
      ...shared_env,
      RABBITMQ_NODENAME: this.name,
      RABBITMQ_DIST_PORT: String(ports.distribution),
      RABBITMQ_MNESIA_BASE: join(folder, 'data'),
      RABBITMQ_LOG_BASE: join(folder, 'log'),
      RABBITMQ_PID_FILE: join(folder, 'pid'),
      RABBITMQ_CONF_ENV_FILE: join(folder, 'rabbitmq-env.conf'),
      RABBITMQ_CONFIG_FILE: join(folder, 'rabbitmq.conf'),
      RABBITMQ_ENABLED_PLUGINS_FILE: join(folder, 'enabled_plugins'),
    };
    const settings = Object.entries({
      'listeners.tcp.1': `127.0.0.1:${ports.amqp}`,
      'stomp.listeners.tcp.1': `127.0.0.1:${ports.stomp}`,
      'mqtt.listeners.tcp.1': `127.0.0.1:${ports.mqtt}`,
      'distribution.listener.interface': '127.0.0.1',
      ...config,
    });
    mkdirSync(folder);
    writeFileSync(this.env.RABBITMQ_ENABLED_PLUGINS_FILE, PLUGINS);
    writeFileSync(this.env.RABBITMQ_CONFIG_FILE, settings.map(([key, to]) => `${key} = ${to}\n`).join(''));
  }

  /** Options for `connect`. */
  get login() {
    return { host: '127.0.0.1', port: this.ports.amqp, username: 'guest', password: 'guest' };
  }

  /** What the running broker has printed, and the end of its log. */
  get report() {
    const file = join(this.env.RABBITMQ_LOG_BASE, `${this.name}.log`);
    const log = existsSync(file) ? readFileSync(file, 'utf8').split('\n').slice(-80).join('\n') : '';
    return `${this.name} printed:\n${this.child?.output ?? '(it is not running)'}\nIts log ends:\n${log}`;
  }

  async start() {
    if (this.child) throw new Error(`${this.name} is already running`);
    // With input allowed the script becomes the broker, so signals reach it and it ends with its input.
    const env = { ...this.env, RABBITMQ_ALLOW_INPUT: 'true' };
    this.child = new Child(this.name, join(SCRIPTS, 'rabbitmq-server'), [], { env, cwd: env.HOME });
    await this.child.printed('completed with');
  }

  /** Shuts down in good order. */
  async stop(signal = 'SIGTERM') {
    await this.child?.stop(signal);
    this.child = undefined;
  }

  /** Ends it as a crash would. */
  kill() {
    return this.stop('SIGKILL');
  }

  async restart() {
    await this.stop();
    await this.start();
  }

  /**
   * Waits until the queues declared so far would survive a crash. RabbitMQ 3.10 answers a declaration once it has
   * synced Mnesia's log, but Mnesia appends the record that commits it from another process, which may come too
   * late for that sync. A crash in the next two seconds then takes the queue, and the messages it has accepted.
   */
  async save_declarations() {
    await this.control('eval', 'ok = mnesia_recover:sync(), ok = mnesia:sync_log().');
  }

  /** Runs `rabbitmqctl` against this node, and resolves to what it printed. */
  async control(...args) {
    const options = { env: this.env, cwd: this.env.HOME };
    return (await promisify(execFile)(join(SCRIPTS, 'rabbitmqctl'), ['--quiet', ...args], options)).stdout;
  }
}

/** Nodes that share a port mapper and a cookie, which is what they need to form a cluster. */
export class RabbitMQ {
  readonly nodes: RabbitNode[] = [];
  private readonly folder = temporary_folder('rabbitmq');
  private epmd: Child | undefined;
  private env: Promise<object> | undefined;

  /** Starts one more node. `config` holds further settings for its `rabbitmq.conf`. */
  async start_node(config = {}) {
    if (!existsSync(join(SCRIPTS, 'rabbitmq-server'))) throw missing_peer('RabbitMQ', 'rabbitmq-server');
    const env = await (this.env ??= this.start_epmd());
    const ports = await free_ports('amqp', 'stomp', 'mqtt', 'distribution');
    const node = new RabbitNode(`rabbit${this.nodes.length + 1}`, ports, env, config);
    this.nodes.push(node);
    await node.start();
    return node;
  }

  /** Starts nodes that find each other as they boot. Call it before any other is started. */
  start_cluster(size) {
    const config = {
      'cluster_formation.peer_discovery_backend': 'classic_config',
      // The first to take the lock has no one to join, and need not keep looking.
      'cluster_formation.discovery_retry_limit': 1,
    };
    for (let n = 1; n <= size; n++)
      config[`cluster_formation.classic_config.nodes.${n}`] = `rabbit${n}@localhost`;
    return Promise.all(Array.from({ length: size }, () => this.start_node(config)));
  }

  async close() {
    await Promise.all(this.nodes.map((node) => node.kill()));
    await this.epmd?.stop('SIGKILL');
    this.folder.remove();
  }

  /** Left to itself, a node would start the port mapper as a daemon. */
  private async start_epmd() {
    const { epmd } = await free_ports('epmd');
    const env = {
      PATH: process.env.PATH,
      LANG: 'C.UTF-8',
      HOME: this.folder.path,
      ERL_EPMD_ADDRESS: '127.0.0.1',
      ERL_EPMD_PORT: String(epmd),
      ERL_FLAGS: ERLANG_FLAGS,
    };
    writeFileSync(join(env.HOME, '.erlang.cookie'), randomUUID(), { mode: 0o400 });
    this.epmd = new Child('epmd', 'epmd', ['-d'], { env });
    await this.epmd.printed('epmd running');
    return env;
  }
}

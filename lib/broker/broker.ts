import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Server } from 'node:net';
import { anything, section } from '../config/checks';
import { as_setting } from '../config/settings';
import {
  create_container,
  generate_uuid,
  type Connection,
  type Container,
  type Listener,
  type ServerConnectionOptions,
} from '../index';
import { MAX_MESSAGE_SIZE } from '../engine/limits';
import { Access } from './access/access';
import { AddressManager, type ListedAddress, type MoveBackOptions } from './management/address_manager';
import type { AddressOptions, SubscriptionOptions } from './address_options';
import { CAPABILITIES, CLOSE_TIMEOUT, IDLE_TIME_OUT, LINK_OPTIONS } from './amqp/connection_options';
import { ConnectionLimit } from './access/connection_limit';
import { Directory } from './directory';
import { Forwarder, label_of, prepare_address } from './amqp/forwarder';
import { Links } from './amqp/links';
import { refuse_connection } from './amqp/refuse_connection';
import { SOLE_CONNECTION_PROPERTIES, SoleConnections } from './amqp/sole_connections';
import { MANAGEMENT, Management } from './management/management';
import { Logins } from './access/logins';
import { serve_metrics, type Readings } from './management/metrics';
import { BROKER_CHECKS, callback, is_secure, type BrokerOptions, type UserOptions } from './options';
import type { Page, PageOptions } from './management/paging';
import { type ForwarderOptions } from './amqp/forwarder_options';
import { is_in_process, open_port, type ListenOptions, type Port, type PortOwner } from './ports/listener';
import { TargetResolver } from './amqp/target_resolver';
import { not_found } from './refusal';
import { address_statistics, type ConnectionStatistics, type Statistics } from './management/statistics';
import { restore } from './store/restore';
import { open_storage } from './store/storage';
import { Users, type UserSummary } from './access/users';
import { is_secure_server, mount } from './ports/websockets';

/** A message broker in one process. With `data`, its durable messages outlast a restart. */
export class Broker {
  /** The options that hold passwords are left out, so that printing a broker shows none. */
  private readonly options: Omit<BrokerOptions, 'users' | 'authenticate' | 'forwarders'>;
  private readonly container: Container;
  private readonly directory: Directory;
  private readonly users: Users;
  private readonly address_manager: AddressManager;
  private readonly access: Access;
  private readonly links: Links;
  private readonly sole_connections: SoleConnections;
  private readonly connections = new Map<string, Connection>();
  private readonly port_owner: PortOwner;
  private readonly ports: Promise<Port>[] = [];
  private readonly forwarders: Forwarder[] = [];
  private forwarders_listener: Listener | undefined;
  private closing: Promise<void> | undefined;

  /** @internal */
  constructor(given: BrokerOptions) {
    const checked = section({ ...BROKER_CHECKS, authenticate: callback, on_error: anything })(
      as_setting(given, 'create_broker'),
    );
    const { users, authenticate, forwarders, ...options } = checked;
    this.options = options;
    const storage = open_storage(options);
    try {
      const is_guarded = Boolean(users ?? authenticate);
      this.users = new Users(users, is_guarded, storage, (name) => this.access.on_user_changed(name));
      this.directory = new Directory(options, storage);
    } catch (error) {
      void storage?.journal.close();
      throw error;
    }
    this.access = new Access(this.users, new Logins(this.users, checked), options.anonymous);
    this.sole_connections = new SoleConnections(this.access);
    this.address_manager = new AddressManager(this.directory);
    const management = new Management(this, this.address_manager, this.directory, this.access);
    const services = new Map([[MANAGEMENT, management]]);
    this.links = new Links(
      this.directory,
      this.access,
      new TargetResolver(this.directory, this.access, services),
    );

    this.container = this.create_server((connection) => this.on_connection_open(connection));
    this.port_owner = {
      container: this.container,
      allowed_origins: options.allowed_origins ?? [],
      limit: new ConnectionLimit(options.max_connections),
      serve_metrics: (request, response) => this.serve_metrics(request, response),
    };
    try {
      if (storage) restore(this.directory, storage, (definition) => this.links.sources.restore(definition));
    } catch (error) {
      void this.close_store();
      throw error;
    }
    this.users.drop_overridden();
    if (forwarders?.length) this.start_forwarders(forwarders);
  }

  /** Serves AMQP and WebSocket on one port, and resolves to the URL with the port that it got. */
  async listen(url = 'amqp://127.0.0.1:5672', options: ListenOptions = {}): Promise<string> {
    if (this.closing) throw new Error('the broker is closed');
    const port = open_port(
      this.port_owner,
      url,
      options,
      this.connection_options(is_secure(url), is_in_process(url)),
    );
    this.ports.push(port);
    return (await port).url;
  }

  /** Serves AMQP over WebSocket on one path of the application's HTTP or HTTPS server. */
  mount(server: Server, path: string): void {
    if (this.closing) throw new Error('the broker is closed');
    const options = this.connection_options(is_secure_server(server), false);
    this.ports.push(Promise.resolve(mount(this.port_owner, server, path, options)));
  }

  /** Answers an HTTP request with Prometheus metrics, if its Basic login has a `manage` right. */
  serve_metrics(request: IncomingMessage, response: ServerResponse): void {
    serve_metrics(request, response, this.access, () => this.readings()).catch((error: Error) => {
      if (!response.headersSent) response.destroy();
      this.options.on_error?.(error);
    });
  }

  statistics(): Statistics {
    return { ...this.overview(), addresses: address_statistics(this.directory) };
  }

  /** @internal The statistics that cost the same however many addresses there are. */
  overview(): Omit<Statistics, 'addresses'> {
    const { bytes, max_bytes } = this.directory.memory;
    const connections = Array.from(this.connections.values(), connection_statistics);
    return { bytes, max_bytes, connections };
  }

  /** Creates an address, or a subscription if the name is `topic::name`, or replaces the options that it has. */
  put_address(name: string, options?: AddressOptions | SubscriptionOptions): Promise<void> {
    return this.address_manager.put(name, options);
  }

  /** Deletes an address or a subscription with its messages, and closes its links with `amqp:resource-deleted`. */
  delete_address(name: string): Promise<void> {
    return this.address_manager.delete(name);
  }

  /** Gives one page of the addresses and subscriptions, in order of name. */
  list_addresses(paging?: PageOptions): Promise<Page<ListedAddress>> {
    return this.address_manager.list(paging);
  }

  /** Returns the dead or expired messages in a queue to where they came from, and resolves to how many. */
  move_back(address: string, options?: MoveBackOptions): Promise<number> {
    return this.address_manager.move_back(address, options);
  }

  /** Discards the messages of a queue that no consumer has, or a topic's retained one, and returns how many. */
  purge(address: string): number {
    const retained = this.directory.addresses.get(address)?.retained;
    if (retained?.message) {
      retained.clear();
      return 1;
    }
    const queue = this.directory.find_queue(address);
    if (!queue) throw not_found(address);
    return queue.purge();
  }

  /** Closes a connection, or returns false if there is none with this id. Its client may reconnect. */
  close_connection(id: string): boolean {
    const connection = this.connections.get(id);
    connection?.close({ condition: 'amqp:connection:forced', description: 'closed by an operator' });
    return connection !== undefined;
  }

  /** Makes a user, or changes one. Its password, its `certificate` and its rights stay unless they are given. */
  put_user(name: string, options: UserOptions): Promise<void> {
    return this.users.put(name, options);
  }

  /** Deletes a user, and closes its connections. */
  delete_user(name: string): Promise<void> {
    return this.users.delete(name);
  }

  async list_users(paging?: PageOptions): Promise<Page<UserSummary>> {
    return this.users.list(paging);
  }

  /** Stops the forwarders, and closes every connection and port. Messages that are not stored are gone. */
  close(): Promise<void> {
    return (this.closing ??= this.shut_down());
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** @internal A log line about a broker must not hold its messages, nor its sockets with their keys. */
  toJSON(): object {
    return { id: this.container.id };
  }

  private readings(): Readings {
    const { max_connections, max_disk } = this.options;
    const journal = this.directory.storage?.journal;
    const store = {
      disk_bytes: journal?.disk_bytes,
      is_store_failing: journal && journal.failure !== undefined,
    };
    return { ...this.statistics(), ...store, max_connections, max_disk };
  }

  private create_server(on_open: (connection: Connection) => void): Container {
    const container = create_container({ id: this.options.id });
    container.on('connection_open', ({ connection }) => on_open(connection));
    container.on('sender_open', ({ sender }) => this.links.on_sender_open(sender));
    container.on('receiver_open', ({ receiver }) => this.links.on_receiver_open(receiver));
    container.on('error', (error) => this.options.on_error?.(error));
    // An error that a client reports is no fault of the broker's, so these listeners keep it from `on_error`.
    for (const event of ['connection_error', 'session_error', 'sender_error', 'receiver_error'])
      container.on(event, () => {});
    return container;
  }

  /** Forwarders connect to an in-process name that only they are told, and so need no credentials. */
  private start_forwarders(forwarders: ForwarderOptions[]): void {
    const url = `inproc://${generate_uuid()}`;
    const server = this.create_server((connection) => this.access.trusted.add(connection));
    this.forwarders_listener = server.listen(url, LINK_OPTIONS);
    for (const forwarder of forwarders) {
      try {
        prepare_address(this.directory, forwarder);
        this.directory.forwarded.add(forwarder.address);
        this.forwarders.push(new Forwarder(forwarder, this.options, this.container.id, url));
      } catch (error) {
        void this.close();
        throw new TypeError(`${label_of(forwarder)}: ${(error as Error).message}`, { cause: error });
      }
    }
  }

  private connection_options(has_tls: boolean, is_local: boolean): ServerConnectionOptions {
    const given = this.options.connection_options ?? {};
    return {
      offered_capabilities: CAPABILITIES,
      properties: { product: 'amqp-reactor', ...SOLE_CONNECTION_PROPERTIES },
      close_timeout: CLOSE_TIMEOUT,
      // A client in the same process cannot vanish, and its heartbeats would keep the process alive.
      idle_time_out: is_local ? undefined : IDLE_TIME_OUT,
      // A transaction must be refused before it fills the broker, or it would wait for its own room.
      max_transaction_size: this.directory.memory.max_bytes / 2,
      ...given,
      ...LINK_OPTIONS,
      ...this.access.sasl_options(has_tls, given.require_sasl),
      // The library's default limit holds in any case, but producers are told only of one that is set.
      max_message_size:
        given.receiver_options?.max_message_size ?? given.max_message_size ?? MAX_MESSAGE_SIZE,
      id: undefined,
      coordinator: given.coordinator !== false && this.links.coordinator(this.options.transaction_timeout),
    };
  }

  private on_connection_open(connection: Connection): void {
    if (!this.access.admit(connection)) return;
    if (this.closing) return connection.close(SHUTDOWN);
    if (!this.port_owner.limit.has_place(socket_of(connection))) return refuse_connection(connection, FULL);
    if (!this.sole_connections.admit(connection)) return;
    const id = connection.options.id!;
    const forget = (): boolean => this.connections.delete(id);
    this.connections.set(id, connection);
    connection.closed().then(forget, forget);
  }

  private async shut_down(): Promise<void> {
    const forwarders = Promise.allSettled(this.forwarders.map((forwarder) => forwarder.close()));
    // Bluebird's `allSettled` has results of another shape, so a port that failed to open is passed over by hand.
    const ports = (await Promise.all(this.ports.map((port) => port.catch(() => [])))).flat();
    const stopped = ports.map((port) => port.close());
    const connections = [...this.connections.values()];
    for (const connection of connections) connection.close(SHUTDOWN);
    await Promise.allSettled(connections.map((connection) => connection.closed({ timeout: CLOSE_TIMEOUT })));
    for (const port of ports) port.destroy();
    await Promise.all([...stopped, forwarders]);
    this.forwarders_listener?.close();
    await this.close_store();
  }

  private close_store(): Promise<void> | undefined {
    this.users.close();
    this.address_manager.close();
    const closed = this.directory.storage?.journal.close();
    this.directory.destroy();
    return closed;
  }
}

const SHUTDOWN = { condition: 'amqp:connection:forced', description: 'the broker is shutting down' };

const FULL = { condition: 'amqp:resource-limit-exceeded', description: 'the broker is at max_connections' };

/** The socket of a connection, or the one under its WebSocket. */
function socket_of({ socket }: Connection): Connection['socket'] {
  return socket?.carrier ?? socket;
}

function connection_statistics(connection: Connection): ConnectionStatistics {
  const socket = socket_of(connection);
  let links = 0;
  connection.each_link(() => links++);
  return {
    id: connection.options.id!,
    container_id: connection.container_id,
    user: connection.user,
    peer: socket?.remoteAddress && `${socket.remoteAddress}:${socket.remotePort}`,
    links,
  };
}

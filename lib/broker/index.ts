// The `amqp-reactor/broker` entry point.

import { Broker } from './broker';
import type { BrokerOptions } from './options';

export type { Broker };
export type { ListedAddress, MoveBackOptions } from './address_manager';
export type { AddressOptions, Policy, SubscriptionOptions } from './address_options';
export type { BrokerOptions, Credentials, Rights, UserOptions } from './options';
export type { ForwarderOptions } from './amqp/forwarder_options';
export type { ListenOptions } from './listener';
export type { Page, PageOptions } from './paging';
export type { UserSummary } from './users';
export type { AddressStatistics, ConnectionStatistics, Statistics } from './statistics';

/** Makes a broker, and opens its `data` folder if it has one. It serves clients once it is told to `listen`. */
export function create_broker(options: BrokerOptions = {}): Broker {
  return new Broker(options);
}

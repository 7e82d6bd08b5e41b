// The `amqp-reactor/broker` entry point.

import { Broker } from './broker';
import type { BrokerOptions } from './options';

export type { Broker };
export type { ListedAddress, MoveBackOptions } from './management/address_manager';
export type { AddressOptions, Policy, SubscriptionOptions } from './address_options';
export type { BrokerOptions, Credentials, Rights, UserOptions } from './options';
export type { ForwarderOptions } from './amqp/forwarder_options';
export type { ListenOptions } from './ports/listener';
export type { Page, PageOptions } from './management/paging';
export type { UserSummary } from './access/users';
export type { AddressStatistics, ConnectionStatistics, Statistics } from './management/statistics';

/** Makes a broker, and opens its `data` folder if it has one. It serves clients once it is told to `listen`. */
export function create_broker(options: BrokerOptions = {}): Broker {
  return new Broker(options);
}

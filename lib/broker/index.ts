// The `amqp-reactor/broker` entry point.

import { Broker } from './broker';
import type { BrokerOptions } from './options';

export type { Broker };
export type {
  AddressOptions,
  BrokerOptions,
  ForwarderOptions,
  Policy,
  Rights,
  SubscriptionOptions,
  UserOptions,
} from './options';
export type { ListenOptions } from './listener';
export type { AddressStatistics, ConnectionStatistics, Statistics } from './statistics';

/** Makes a broker, which keeps its messages in memory only. It serves clients once it is told to `listen`. */
export function create_broker(options: BrokerOptions = {}): Broker {
  return new Broker(options);
}

import { create_broker, type Broker } from 'amqp-reactor/broker';

export const broker: Broker = create_broker({ addresses: { jobs: { max_messages: 10 } } });

import amqp from 'amqp-reactor';
import * as broker from 'amqp-reactor/broker';
import { run_all } from './scenarios.cjs';

run_all(amqp, broker);

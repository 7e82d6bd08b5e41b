const amqp = require('amqp-reactor');
const broker = require('amqp-reactor/broker');

require('./scenarios.cjs').run_all(amqp, broker);

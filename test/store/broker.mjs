// A broker with the options in its argument. It prints its URL, and then each error.

import { create_broker } from 'amqp-reactor/broker';

const broker = create_broker({
  ...JSON.parse(process.argv[2]),
  on_error: (error) => console.log(error.message),
});
console.log(await broker.listen('amqp://127.0.0.1:0'));
// Standard input ends if the test dies, and the broker must not outlast it.
process.stdin.on('end', () => process.exit()).resume();

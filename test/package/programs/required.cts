import container = require('amqp-reactor');

export const whole: container.Container = container;
const connection: container.Connection = container.connect({ port: 5672 });
container.on('message', ({ message }) => connection.send(message));
container.on(container.ReceiverEvents.message, ({ delivery }) => delivery.accept());

// @ts-expect-error: a misspelt event
container.on('mesage', () => {});
// @ts-expect-error: only a type
export const absent = container.Connection;
// @ts-expect-error: not a constructor
new container();

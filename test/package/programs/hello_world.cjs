const container = require('amqp-reactor');

container.on('message', ({ message, connection }) => {
  console.log(message.body);
  connection.close();
  listener.close();
});
container.once('sendable', ({ sender }) => sender.send({ body: 'Hello, world!' }));

const listener = container.listen({ host: '127.0.0.1', port: 0 });
listener.on('listening', () => {
  container.connect({ host: '127.0.0.1', port: listener.address().port }).open_sender('greetings');
});

// The names that a fragment in the docs may use without declaring them.

declare const container: import('amqp-reactor').Container;
declare const connection: import('amqp-reactor').Connection;
declare const sender: import('amqp-reactor').Sender;
declare const receiver: import('amqp-reactor').Receiver;

/** Whatever the application does with a message. */
declare function handle(body: unknown): Promise<void>;

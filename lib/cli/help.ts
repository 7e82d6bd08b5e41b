const SERVE = 'amqp-reactor serve [URL] [--config FILE] [--data DIR] [--console]';
const SEND = 'amqp-reactor send URL (--queue NAME | --topic NAME | ADDRESS) [BODY] [OPTIONS]';
const REQUEST = 'amqp-reactor request URL (--queue NAME | --topic NAME | ADDRESS) [BODY] [OPTIONS]';
const RECEIVE = 'amqp-reactor receive URL (--queue NAME | --topic NAME | ADDRESS) [OPTIONS]';
const ADDRESS =
  'amqp-reactor address (list | create | change | delete | purge | move-back) URL [NAME] [OPTIONS]';
const USER = 'amqp-reactor user (list | create | change | delete) URL [NAME] [OPTIONS]';

const MESSAGE = `  --json         Check that the body is JSON, and send it as application/json
  --file FILE    Send this whole file as one message; - is standard input
  -p, --property NAME=TEXT, or NAME:=VALUE for a number, true or false
                 Add an application property; may be repeated
  --subject TEXT, --content-type TYPE, --group-id ID, --message-id ID
                 Set that field of the message
  --ttl SECONDS  Let the message expire after this long`;

const TLS = `  --ca FILE      Trust the authorities in this PEM file or folder
  --cert FILE    Present this PEM certificate
  --key FILE     The certificate's key, if it is not in the same file`;

const LOGIN = `URL is amqp://, amqps://, ws:// or wss://, then [USER@]HOST[:PORT].
The user's password is read from AMQP_REACTOR_PASSWORD.`;

const LIST = `  --prefix TEXT  List only the names that start with this
  --json         List each as one line of JSON`;

const CLIENT = `  --queue NAME   Use this queue, however the broker spells its address
  --topic NAME   Use this topic, likewise
  --vhost NAME   Use this virtual host of RabbitMQ or Qpid Broker-J
${TLS}

An ADDRESS is sent as it is. Artemis takes a new one for a topic, which keeps nothing.
${LOGIN}`;

export const OVERVIEW = `Usage: ${SERVE}
       ${SEND}
       ${RECEIVE}
       ${REQUEST}
       ${ADDRESS}
       ${USER}

  serve          Run an AMQP 1.0 broker
  send           Send BODY, a file, or each line of standard input
  receive        Print messages
  request        Send one message, and print its reply
  address        Manage the addresses and subscriptions of a broker that serve runs
  user           Manage its users

  -h, --help     Show this, or after a command, its options
  --version      Show the version

Exit codes: 0 success, 1 failure, 2 wrong usage, 130 interrupted before the work was done.`;

export const HELP = {
  serve: `Usage: ${SERVE}

Runs a broker, and prints its URL. Without --data, its messages are lost when it stops.
URL is amqp://127.0.0.1:5672 by default. Port 0 picks a free port.

  --config FILE  Read addresses, users, TLS files and more from this JSON file
  --data DIR     Keep durable messages, addresses and users in this folder; needs the package lmdb
  --console      Serve a web console on the same port, and print its URL`,

  send: `Usage: ${SEND}

Sends BODY as text, or a file, or else one message for each line of standard input.
Succeeds only when all are accepted. Put -- before a BODY that starts with -.

${MESSAGE}
  --reply-to ADDRESS, --correlation-id ID
                 Say where a reply should go, or which request this answers
${CLIENT}`,

  receive: `Usage: ${RECEIVE}

Prints the body of each message and a line feed, and then accepts the message.

  --count N      Stop after N messages, and take no more
  --until-empty  Stop when the queue has no more messages
  --json         Print each whole message as one line of JSON
${CLIENT}`,

  request: `Usage: ${REQUEST}

Sends BODY as text, or a file, or else all of standard input, and prints the body of the reply.

  --timeout SECONDS
                 Fail if no reply has come after this long (default 30)
  --reply-to QUEUE
                 Take the reply from this queue, and not from a temporary one
${MESSAGE}
${CLIENT}`,

  address: `Usage: ${ADDRESS}

Manages the addresses of a running amqp-reactor broker. A subscription's NAME is TOPIC::NAME.

  list           Print the addresses and subscriptions that you may manage
  create         Make one
  change         Set some of its options, and keep the rest
  delete         Delete it, with its messages
  purge          Discard its waiting messages, and print how many
  move-back      Move its dead letters back to where they came from, and print how many

${LIST}
  --type TYPE    Create a queue (the default), topic, anycast or multicast address
  -o, --option NAME=VALUE
                 Set an option, such as max_attempts=5; NAME= removes it; may be repeated
  --count N      Move back at most N messages
${TLS}

${LOGIN}`,

  user: `Usage: ${USER}

Manages the users of a running amqp-reactor broker. change keeps what you do not give.
A new password is asked for on a terminal, and is otherwise the first line of standard input.

${LIST}
  --send PATTERN, --receive PATTERN, --manage PATTERN
                 Give that right on these addresses only; '#' is all, '' is none; may be repeated
                 A user who is created with none of the three may send and receive everywhere
  --password     Read a new password, as create does unless it has --certificate
  --certificate, --no-certificate
                 Let the user log in with a certificate in that name, or stop that
${TLS}

${LOGIN}`,
};

import { once } from 'node:events';
import type { RequestListener } from 'node:http';
import { create_broker, type BrokerOptions } from '../broker';
import { is_secure } from '../broker/options';
import { is_listen_url, LISTEN_RULE, read_config, type Config } from './config';
import { console_handler } from './console';
import { UsageError } from './errors';
import { report, write } from './output';
import { refusal_log } from './refusal_log';

export interface ServeArguments {
  url?: string;
  config?: string;
  data?: string;
  console?: boolean;
}

export async function serve(args: ServeArguments, signal: AbortSignal): Promise<void> {
  const { listen = [undefined], tls, console: wants_console, ...options } = configure(args);
  const has_console = args.console || wants_console;
  const handlers = {
    on_request: has_console ? console_handler() : no_console,
    metrics: Boolean(has_console),
    on_refusal: refusal_log(report),
  };
  await using broker = create_broker({ ...options, data: args.data ?? options.data, on_error: report });

  // Nothing is printed until every port is open.
  const urls = [];
  for (const url of listen) {
    urls.push(await broker.listen(url, url && is_secure(url) ? { ...tls, ...handlers } : handlers));
  }
  const pages = has_console ? urls.map(page_url) : [];
  await write(`${[...urls, ...pages].join('\n')}\n`);
  // Scripts read the bare URLs from standard output, so the words for people go to standard error.
  for (const url of urls)
    void report(
      `the broker is at ${with_scheme(url, 'amqp')}, and for WebSocket at ${with_scheme(url, 'ws')}`,
    );
  for (const page of pages) void report(`the console is at ${page}`);
  if (has_console && !has_manager(options)) {
    void report(
      'no one can log in to the console; give a user the right "manage": ["#"] in the --config file',
    );
  }
  if (!signal.aborted) await once(signal, 'abort');
}

function configure({ url, config }: ServeArguments): Config {
  if (url !== undefined && !is_listen_url(url)) throw new UsageError(`URL ${LISTEN_RULE}`, 'serve');
  if (config !== undefined) return read_config(config, url);
  if (url && is_secure(url)) throw new UsageError('TLS needs a --config file with a tls section', 'serve');
  return url ? { listen: [url] } : {};
}

function page_url(url: string): string {
  return `${with_scheme(url, 'http')}/`;
}

/** Every port serves all three protocols, and with TLS either all or none. */
function with_scheme(url: string, scheme: 'amqp' | 'ws' | 'http'): string {
  return url.replace(/^\w+/, is_secure(url) ? `${scheme}s` : scheme);
}

function has_manager({ users, anonymous }: BrokerOptions): boolean {
  if (!users && !anonymous) return true;
  return [anonymous, ...Object.values(users ?? {})].some((rights) => rights?.manage?.length);
}

const no_console: RequestListener = (_, response) => {
  response.writeHead(426).end('AMQP over WebSocket\nFor a web console, start the broker with --console.\n');
};

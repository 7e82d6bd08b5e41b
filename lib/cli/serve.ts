import { once } from 'node:events';
import { create_broker } from '../broker';
import { is_secure } from '../broker/options';
import { is_listen_url, LISTEN_RULE, read_config, type Config } from './config';
import { console_handler } from './console';
import { UsageError } from './errors';
import { report, write } from './output';

export interface ServeArguments {
  url?: string;
  config?: string;
  console?: boolean;
}

export async function serve(args: ServeArguments, signal: AbortSignal): Promise<void> {
  const { listen = [undefined], tls, console: wants_console, ...options } = configure(args);
  const on_request = args.console || wants_console ? console_handler() : undefined;
  await using broker = create_broker({ ...options, on_error: report });

  // Nothing is printed until every port is open.
  const urls = [];
  for (const url of listen) {
    urls.push(await broker.listen(url, url && is_secure(url) ? { ...tls, on_request } : { on_request }));
  }
  const pages = on_request ? urls.map(page_url) : [];
  await write(`${[...urls, ...pages].join('\n')}\n`);
  if (!signal.aborted) await once(signal, 'abort');
}

function configure({ url, config }: ServeArguments): Config {
  if (url !== undefined && !is_listen_url(url)) throw new UsageError(`URL ${LISTEN_RULE}`, 'serve');
  if (config !== undefined) return read_config(config, url);
  if (url && is_secure(url)) throw new UsageError('TLS needs a --config file with a tls section', 'serve');
  return url ? { listen: [url] } : {};
}

function page_url(url: string): string {
  return `${url.replace(/^\w+/, is_secure(url) ? 'https' : 'http')}/`;
}

// The file of `serve --config`: the broker's options, and where to listen.

import { dirname, resolve } from 'node:path';
import type { BrokerOptions, ForwarderOptions, ListenOptions } from '../broker';
import { BROKER_CHECKS, is_secure } from '../broker/options';
import { boolean, list_of, section, string } from '../config/checks';
import { read_settings, type Setting } from '../config/settings';
import { tls_files } from './client';

export interface Config extends BrokerOptions {
  listen?: string[];
  tls?: ListenOptions;
  console?: boolean;
}

export const LISTEN_RULE = 'must be a URL such as amqp://127.0.0.1:5672, with no credentials or path';

export function is_listen_url(text: string): boolean {
  return /^(amqp|ws)s?:\/\/[^\s/@?#]+\/?$/i.test(text) && URL.canParse(text);
}

function listen_url(setting: Setting): string {
  const url = string(setting).trim();
  if (!is_listen_url(url)) throw setting.error(LISTEN_RULE);
  return url;
}

function listen(setting: Setting): string[] {
  const urls = Array.isArray(setting.value) ? list_of(listen_url)(setting) : [listen_url(setting)];
  if (urls.length === 0) throw setting.error('names no URL; for the default, leave it out');
  return urls;
}

function tls(setting: Setting): ListenOptions {
  const { cert } = section({ cert: string, key: string, ca: string })(setting);
  if (cert === undefined) throw setting.error('needs cert');
  return tls_files(setting);
}

function forwarder_files(setting: Setting): ReturnType<typeof tls_files> {
  return tls_files(setting.at('options'));
}

function forwarders(setting: Setting): ForwarderOptions[] {
  const checked = BROKER_CHECKS.forwarders(setting);
  const files = list_of(forwarder_files)(setting);
  return checked.map((each, index) => ({ ...each, options: { ...each.options, ...files[index] } }));
}

const CONFIG_FILE = section(
  { ...BROKER_CHECKS, forwarders, listen, tls, console: boolean },
  { url: 'listen', host: 'listen', port: 'listen', ssl: 'tls', queues: 'addresses', topics: 'addresses' },
);

/** `url`, from the command line, takes the place of the file's `listen`. */
export function read_config(file: string, url: string | undefined): Config {
  const root = read_settings(file);
  const config = CONFIG_FILE(root);
  if (url) config.listen = [url];
  // A broker that is started from another folder must still find its messages.
  if (config.data) config.data = resolve(dirname(file), config.data);
  const secure = config.listen?.some(is_secure);
  if (config.tls && !secure) throw root.at('tls').error('has no effect with no amqps:// or wss:// URL');
  if (secure && !config.tls) throw root.at('tls').error('is needed to listen on amqps:// or wss://');
  return config;
}

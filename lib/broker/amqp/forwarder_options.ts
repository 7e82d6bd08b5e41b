import { anything, list_of, number, one_of, section, string, where, type Check } from '../../config/checks';
import type { ConnectionOptions } from '../../index';

export interface ForwarderOptions {
  /** `out` carries `address` to the remote server; `in` carries `remote_address` here. */
  direction: 'in' | 'out';
  /** A local address; for `out`, a queue or a named subscription. */
  address: string;
  /** Default: the `queue` or `topic` in the options of the remote link, or else `address`. */
  remote_address?: string;
  /** The remote server's URL, or several to fail over between. */
  url: string | string[];
  /** Its priority among the consumers of its source. Below 0, it carries only what the others leave. Default 0. */
  priority?: number;
  /** The options of the connection to the remote server. */
  options?: ConnectionOptions;
}

export const forwarder = where(
  section({
    direction: one_of('in', 'out'),
    address: string,
    remote_address: string,
    url: (setting) => (Array.isArray(setting.value) ? list_of(string)(setting) : string(setting)),
    priority: where(
      number(-(2 ** 31), 2 ** 31 - 1),
      (value) => !Number.isInteger(value) && 'must be a whole number',
    ),
    options: anything,
  }),
  (value) =>
    !(value.direction && value.address && value.url?.length) && 'needs a direction, an address and a url',
) as Check<ForwarderOptions>;

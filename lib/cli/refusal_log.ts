// What `serve` says of the clients that it turns away before they can be told why.

import type { ListenOptions } from '../broker';
import { clip, visible_name } from './visible';

/** @internal */
type PortRefusal = Parameters<NonNullable<ListenOptions['on_refusal']>>[0];

const PERIOD = 60_000;
const MAX_LINES = 10;
const MAX_ORIGIN = 200;

/**
 * @internal Anyone who can reach the port can cause a refusal. So in each minute a line is written only once, and
 * only a few are written at all.
 */
export function refusal_log(
  write: (line: string) => unknown,
  now = Date.now,
): (refusal: PortRefusal) => void {
  const written = new Set<string>();
  let start = -Infinity;
  return (refusal) => {
    if (Math.abs(now() - start) >= PERIOD) {
      written.clear();
      start = now();
    }
    const line = line_of(refusal);
    if (written.has(line) || written.size > MAX_LINES) return;
    written.add(line);
    write(
      written.size > MAX_LINES
        ? 'more clients are being refused; they are not listed for up to a minute'
        : line,
    );
  };
}

function line_of(refusal: PortRefusal): string {
  switch (refusal.reason) {
    case 'origin':
      return `refused a page from ${shown_origin(refusal.origin)}; if you trust it, add its origin to allowed_origins in the --config file`;
    case 'unexpected_tls':
      return 'refused a client that began TLS on a port without it; its URL must start with amqp:// or ws://';
    case 'failed_tls':
      return `refused a client whose TLS handshake failed (${refusal.code}); its URL must start with amqps:// or wss://, and it must trust the certificate`;
  }
}

/** The client chose this text. It is quoted and has no spaces, so that it cannot pass for the log's own words. */
function shown_origin(origin: string): string {
  return `"${visible_name(clip(origin, MAX_ORIGIN)).replace(/[ "]/g, encodeURIComponent)}"`;
}

import type { AmqpError } from '../codec/errors';
import { EngineConnection } from '../engine/connection';
import { EngineLink } from '../engine/link';
import { EngineSession } from '../engine/session';

/** What a peer is told when its open made a handler throw. The error's own text is private. */
const HANDLER_FAILED = { condition: 'amqp:internal-error', description: 'the open was not handled' };

/**
 * @internal Refuses an endpoint that the peer opened, since the open handler may have thrown before it checked the
 * peer's rights.
 */
export function refuse_after_failed_open(endpoint: { engine: unknown; close(error: AmqpError): void }): void {
  if (is_opened_by_peer(endpoint.engine)) endpoint.close(HANDLER_FAILED);
}

function is_opened_by_peer(engine: unknown): boolean {
  if (engine instanceof EngineLink) return engine.attachment.opened_by_peer;
  if (engine instanceof EngineSession) return engine.begun_by_peer;
  return engine instanceof EngineConnection && engine.accepted;
}

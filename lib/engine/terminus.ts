import { Composite } from '../codec/composite';
import * as definitions from '../codec/definitions';
import type { AttachFields } from '../codec/field_types';
import { ROLE_RECEIVER } from '../codec/link_modes';

/**
 * Fills the termini that the application left unset in an answering attach, from the peer's own. This side's
 * terminus stays out when the link is refused, or when the peer asked for a dynamic node that no one has made.
 */
export function mirror_termini(
  answer: AttachFields,
  { source, target }: AttachFields,
  refused: boolean,
): void {
  const is_receiver = answer.role === ROLE_RECEIVER;
  if (answer.source === undefined && (is_receiver || !(refused || source?.dynamic))) {
    // A sender's source lists the filters that it applies, which only the application knows.
    const filter = is_receiver ? source?.filter : undefined;
    answer.source = source instanceof Composite ? definitions.source.create({ ...source, filter }) : source;
  }
  if (answer.target === undefined && (!is_receiver || !(refused || target?.dynamic))) answer.target = target;
}

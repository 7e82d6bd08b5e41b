// What becomes of a link's source and target between the application's options and the peer.

import { Composite } from '../codec/composite';
import * as definitions from '../codec/definitions';
import { ReactorError } from '../codec/errors';
import type { AttachFields, Source } from '../codec/field_types';
import { ROLE_RECEIVER } from '../codec/link_modes';
import { CAN_SERVE } from '../platform';
import { CLOSED, OPEN } from './endpoint';
import type { Attach, EngineLink } from './link';
import type { NodeKind, Product } from './product_quirks';

/** A queue or a topic, whose address each product spells in its own way. */
export interface NamedNode {
  kind: NodeKind;
  name: string;
}

/** The terminus that names the node: a receiver's source, or a sender's target. */
export function node_side(role: boolean): 'source' | 'target' {
  return role === ROLE_RECEIVER ? 'source' : 'target';
}

/** Whether a link's attach cannot be made until the peer's open has said what product it is. */
export function depends_on_product({ attachment, local, node, role }: EngineLink): boolean {
  return !attachment.opened_by_peer && Boolean(node ?? local.attach[node_side(role)]?.dynamic);
}

/** The attach as it is to be written. Throws a `ReactorError` if the link must be given up instead. */
export function attach_to_send(link: EngineLink): Attach {
  const { attach } = link.local;
  if (depends_on_product(link)) return attach_for_product(attach, link.node, link.parent.parent.product);
  if (!link.attachment.opened_by_peer) return attach;
  const asked = link.remote.attach!;
  const side = node_side(asked.role);
  // With no address and no detach, the client would wait for ever.
  if (
    CAN_SERVE &&
    asked[side]?.dynamic &&
    attach[side] === undefined &&
    link.wanted === OPEN &&
    !link.has_backlog
  )
    throw new ReactorError('this server makes no dynamic nodes', 'amqp:not-implemented');
  mirror_termini(attach, asked, link.wanted === CLOSED && link.received === OPEN && !link.has_backlog);
  return attach;
}

/** A copy of an attach whose queue, topic or dynamic node is asked for in the way that this product needs. */
function attach_for_product(attach: Attach, node: NamedNode | undefined, product: Product): Attach {
  const side = node_side(attach.role);
  const terminus: Source = definitions[side].create({ ...attach[side] });
  // An address that the application has set since, such as the one that the peer reported, goes as it is.
  if (node && (terminus.address ??= node.name) === node.name && product.address) {
    terminus.address = product.address(node.kind, node.name, attach.role);
    if (terminus.address === undefined) {
      throw new ReactorError(
        'this broker has no topic to receive from; bind a queue',
        'amqp:not-implemented',
      );
    }
    if (node.kind === 'queue' && product.declares_by_terminus) terminus.durable ??= 1;
  }
  if (terminus.dynamic && product.needs_temporary_queue)
    terminus.capabilities = [terminus.capabilities ?? 'temporary-queue'].flat();
  return definitions.attach.create({ ...attach, [side]: terminus });
}

/** The name of a filter that a receiver asked for and that the peer will not apply (part 3, section 3.5.3). */
export function dropped_filter(
  asked: AttachFields,
  answer: AttachFields,
  product: Product,
): string | undefined {
  // A missing source is the start of a refusal, which gives its own reason.
  if (!product.lists_filters || asked.role !== ROLE_RECEIVER || !answer.source) return undefined;
  const wanted = asked.source?.filter ?? {};
  const applied = Object.keys(answer.source.filter ?? {});
  return Object.keys(wanted).find(
    (name) =>
      wanted[name] != null && !(applied.includes(name) && name.startsWith(product.filter_prefix ?? '')),
  );
}

/**
 * Fills the termini that the application left unset in an answering attach, from the peer's own. This side's
 * terminus stays out when the link is refused, or when the peer asked for a dynamic node that no one has made.
 */
function mirror_termini(answer: AttachFields, { source, target }: AttachFields, refused: boolean): void {
  const is_receiver = answer.role === ROLE_RECEIVER;
  if (answer.source === undefined && (is_receiver || !(refused || source?.dynamic))) {
    // A sender's source lists the filters that it applies, which only the application knows.
    const filter = is_receiver ? source?.filter : undefined;
    answer.source = source instanceof Composite ? definitions.source.create({ ...source, filter }) : source;
  }
  if (answer.target === undefined && (!is_receiver || !(refused || target?.dynamic))) answer.target = target;
}

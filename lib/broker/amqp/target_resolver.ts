import type { Connection, Target } from '../../index';
import type { Access } from '../access/access';
import type { Address, NodeType } from '../address';
import type { Directory } from '../directory';
import { node_type_of, require_type } from './terminus';

/** Finds the address that a connection may send to. */
export class TargetResolver {
  constructor(
    readonly directory: Directory,
    private readonly access: Access,
    /** The broker's own addresses, such as `$management`, which check rights themselves. */
    private readonly services: Map<string, Address>,
  ) {}

  /** `wanted` is what to make if there is no such address. A link's `target` must agree with what there is. */
  find(connection: Connection, name: string, wanted: NodeType | undefined, target?: Target): Address {
    const service = this.services.get(name);
    if (service) return service;
    // Rights come first, so that a stranger can neither make an address nor learn that there is one.
    const is_own = this.directory.addresses.get(name)?.owner === connection;
    if (!is_own || !this.access.has_any(connection, 'send')) this.access.require(connection, 'send', name);
    const address = this.directory.resolve(name, wanted);
    // A reply must arrive though its sender could only guess the type of the `reply_to`, as JMS clients do.
    if (target && !address.owner) require_type(target, name, node_type_of(address));
    this.directory.set_provisional(address, false);
    address.idle_since = undefined;
    return address;
  }
}

import { createHash } from 'node:crypto';
import type { Connection, Link } from '../../index';
import type { AttachedLink } from '../address';

const STOLEN = { condition: 'amqp:link:stolen', description: 'the link has attached on another connection' };

/** The attached links by user, container id, direction and name, for link stealing (part 2, section 2.6.1). */
export class LinkNames {
  /** Links with one identity are all on one connection, where some clients repeat a name. */
  private readonly namesakes = new Map<string, Map<Link<any>, AttachedLink>>();
  /** A container id may be long, so the identities of a connection's links hold only a digest of it. */
  private readonly digests = new WeakMap<Connection, string>();

  /** Ends the link's predecessors on another connection, which may have died unnoticed. */
  steal(link: Link<any>): void {
    const identity = this.identity_of(link);
    const links = this.namesakes.get(identity);
    if (!links || links.keys().next().value!.connection === link.connection) return;
    this.namesakes.delete(identity);
    for (const attached of links.values()) attached.end(STOLEN);
  }

  add(link: Link<any>, attached: AttachedLink): void {
    const identity = this.identity_of(link);
    this.namesakes.set(identity, (this.namesakes.get(identity) ?? new Map()).set(link, attached));
  }

  delete(link: Link<any>): void {
    const identity = this.identity_of(link);
    const links = this.namesakes.get(identity);
    if (links?.delete(link) && links.size === 0) this.namesakes.delete(identity);
  }

  private identity_of(link: Link<any>): string {
    const { connection } = link;
    if (!this.digests.has(connection)) {
      const owner = JSON.stringify([connection.user, connection.container_id]);
      this.digests.set(connection, createHash('sha256').update(owner).digest('base64'));
    }
    return `${this.digests.get(connection)} ${link.is_sender() ? 'out' : 'in'} ${link.name}`;
  }
}

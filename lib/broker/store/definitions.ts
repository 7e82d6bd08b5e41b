// What the store keeps besides messages, as JSON. These shapes are part of the store's format.

import type { AddressType, Policy, SubscriptionOptions } from '../address_options';
import type { Journal } from './journal';

/** Whether something is in the broker's options, was put by a manager, or was made because a client used it. */
export type Origin = 'declared' | 'managed' | 'demand';

export interface AddressDefinition {
  kind: 'address';
  name: string;
  origin: Origin;
  type: AddressType;
  /** The address's own policy, without the broker's defaults. */
  policy?: Policy;
  provisional?: boolean;
}

export interface SubscriptionDefinition {
  kind: 'subscription';
  name: string;
  origin: Origin;
  /** A topic's name, or a pattern. */
  topic: string;
  /** The subscription's own policy and selector. */
  options?: SubscriptionOptions;
  /** Whether it was made by a client with no right to send. */
  only_reads?: boolean;
  /** For a durable subscription, what its link asked for. */
  link?: {
    key: string;
    container_id: string;
    /** The broker's answering source, as an AMQP map in base64. */
    source: string;
  };
}

export type Definition = AddressDefinition | SubscriptionDefinition;

/** The table of definitions. A definition keeps its id for life, and a queue's entries refer to it. */
export class Definitions {
  /** The cost on the disk of each definition that is stored. */
  private readonly costs = new Map<number, number>();
  /** What the store had when it was opened, by kind, until the owner of that kind takes it. */
  private readonly found = new Map<string, Map<number, unknown>>();
  private last_id = 0;

  constructor(private readonly journal: Journal) {
    journal.store.scan('definitions', (id, value) => {
      const definition: { kind: string } = JSON.parse(value.toString());
      if (!this.found.has(definition.kind)) this.found.set(definition.kind, new Map());
      this.found.get(definition.kind)!.set(id, definition);
      this.last_id = id;
      this.count(id, value.length);
    });
  }

  /** Hands over the stored definitions of one kind, oldest first. */
  take<D extends { kind: string }>(kind: D['kind']): Map<number, D> {
    const definitions = this.found.get(kind) ?? new Map();
    this.found.delete(kind);
    return definitions;
  }

  /** Stores a definition, in place of the one with this id if one is given, and returns its id. */
  save<D extends { kind: string }>(definition: D, id = ++this.last_id): number {
    const value = Buffer.from(JSON.stringify(definition));
    this.journal.put('definitions', id, value);
    this.count(id, value.length);
    return id;
  }

  /** A queue's definition must not go before its entries, so this is never a lone removal. */
  delete(id: number): void {
    this.journal.remove('definitions', id, false);
    this.journal.disk_bytes -= this.costs.get(id) ?? 0;
    this.costs.delete(id);
  }

  private count(id: number, size: number): void {
    const cost = this.journal.store.disk_cost(size);
    this.journal.disk_bytes += cost - (this.costs.get(id) ?? 0);
    this.costs.set(id, cost);
  }
}

/** Once a queue has this many groups, a group's consumer is forgotten when its last message goes. */
const MAX_REMEMBERED = 65_536;

/** Which consumer has each message group of a queue. A consumer keeps its groups while it is attached. */
export class MessageGroups<Consumer> {
  private readonly groups = new Map<string, { owner: Consumer | undefined; messages: number }>();

  add(id: string): void {
    const group = this.groups.get(id);
    if (group) group.messages++;
    else this.groups.set(id, { owner: undefined, messages: 1 });
  }

  remove(id: string): void {
    const group = this.groups.get(id)!;
    if (--group.messages === 0 && (!group.owner || this.groups.size > MAX_REMEMBERED)) this.groups.delete(id);
  }

  owner_of(id: string): Consumer | undefined {
    return this.groups.get(id)!.owner;
  }

  /** Gives the group to a consumer, unless another has it. */
  assign(id: string, consumer: Consumer): void {
    this.groups.get(id)!.owner ??= consumer;
  }

  /** Takes a consumer's groups from it, and returns whether it had any. */
  free(consumer: Consumer): boolean {
    let had_any = false;
    for (const [id, group] of this.groups) {
      if (group.owner !== consumer) continue;
      had_any = true;
      group.owner = undefined;
      if (group.messages === 0) this.groups.delete(id);
    }
    return had_any;
  }
}

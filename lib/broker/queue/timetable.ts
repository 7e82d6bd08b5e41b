/** The clock is read at least this often, in milliseconds, since it may be set while the broker runs. */
const MAX_WAIT = 60_000;

/** Items that each wait for a time of their own, in a binary heap with one timer for the earliest. */
export class Timetable<Item> {
  private times: number[] = [];
  private items: Item[] = [];
  private timer: NodeJS.Timeout | undefined = undefined;

  /** `on_due` gets the items whose time has come, earliest first. */
  constructor(private readonly on_due: (items: Item[]) => void) {}

  /** `time` is in milliseconds since the epoch. */
  add(item: Item, time: number): void {
    let at = this.items.length;
    for (let parent; at > 0 && this.times[(parent = (at - 1) >> 1)] > time; at = parent)
      this.place(at, this.items[parent], this.times[parent]);
    this.place(at, item, time);
    if (at === 0) this.set_timer();
  }

  /** Removes every item, and returns them in no order. */
  clear(): Item[] {
    const { items } = this;
    this.items = [];
    this.times = [];
    clearTimeout(this.timer);
    return items;
  }

  private place(at: number, item: Item, time: number): void {
    this.items[at] = item;
    this.times[at] = time;
  }

  private take_first(): Item {
    const { items, times } = this;
    const [first] = items;
    const last = items.pop()!;
    const time = times.pop()!;
    if (items.length === 0) return first;
    let at = 0;
    for (let child; (child = 2 * at + 1) < items.length; at = child) {
      if (child + 1 < items.length && times[child + 1] < times[child]) child++;
      if (times[child] >= time) break;
      this.place(at, items[child], times[child]);
    }
    this.place(at, last, time);
    return first;
  }

  private set_timer(): void {
    clearTimeout(this.timer);
    if (this.items.length === 0) return;
    const wait = Math.min(Math.max(this.times[0] - Date.now(), 1), MAX_WAIT);
    this.timer = setTimeout(() => this.on_timer(), wait);
  }

  private on_timer(): void {
    const now = Date.now();
    const due: Item[] = [];
    while (this.items.length > 0 && this.times[0] <= now) due.push(this.take_first());
    this.set_timer();
    if (due.length > 0) this.on_due(due);
  }
}

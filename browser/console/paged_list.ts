import { pages_of, type Listing, type Page } from '../../lib/cli/management_api';
import { name_from_visible } from '../../lib/cli/visible';
import { session } from './session';
import { format_number } from './dom';
import { MAX_ROWS, type Table } from './table';

const INTERVAL = 1000;

/** Makes rows of the items of one reading, as its pages come. */
type Reader<Item, Row> = (items: Item[]) => Row[];

/**
 * Keeps a table filled from a list that may be too long to fetch at once. In order of name, it reads only the page
 * that is shown. A filter or another order needs the whole list, of which it keeps the best rows.
 */
export class PagedList<Item, Row extends { name: string }> {
  private readonly pager: HTMLElement;
  private readonly previous: HTMLButtonElement;
  private readonly following: HTMLButtonElement;
  /** The name after which each page starts, from the second to the one that is shown. */
  private starts: string[] = [];
  private next: string | undefined;
  /** Counts readings, so that one which a later one has overtaken can tell. */
  private reading = 0;
  private timer: ReturnType<typeof setTimeout> | undefined;

  constructor(
    private readonly table: Table<Row>,
    private readonly listing: Listing,
    private readonly start_reading: () => Reader<Item, Row>,
  ) {
    this.pager = table.section.querySelector('nav')!;
    [this.previous, this.following] = Array.from(this.pager.querySelectorAll('button'));
    this.previous.onclick = () => this.turn_to(this.starts.slice(0, -1));
    this.following.onclick = () => this.next !== undefined && this.turn_to([...this.starts, this.next]);
    table.on_choice = () => this.turn_to([]);
  }

  /** Reads now, and then over and over until `stop`, or until the connection fails. */
  async refresh(is_first = true): Promise<void> {
    const reading = this.stop();
    const is_wanted = (): boolean => reading === this.reading;
    const started = performance.now();
    try {
      await (this.table.is_searching ? this.search(is_wanted, is_first) : this.read_page(is_wanted));
    } catch (error) {
      if (is_wanted()) session.client.fail(error as Error);
      return;
    }
    // A long search rests for longer than it took, so that the broker has most of its time for messages.
    const rest = Math.max(INTERVAL, 3 * (performance.now() - started));
    if (is_wanted()) this.timer = setTimeout(() => this.refresh(false), rest);
  }

  stop(): number {
    clearTimeout(this.timer);
    return ++this.reading;
  }

  /** Forgets what one user saw, before another logs in. */
  clear(): void {
    this.starts = [];
    this.table.show([]);
  }

  private turn_to(starts: string[]): void {
    this.starts = starts;
    this.next = undefined;
    void this.refresh();
  }

  private async read_page(is_wanted: () => boolean): Promise<void> {
    const { starts } = this;
    // One item may make no row: the address at which the page gets its replies.
    const page: Page<Item> = await session.client.ask(this.listing, {
      after: starts.at(-1),
      limit: MAX_ROWS + 1,
    });
    if (!is_wanted()) return;
    if (page.items.length === 0 && starts.length > 0) return this.turn_to(starts.slice(0, -1));
    const all = this.start_reading()(page.items);
    const rows = all.slice(0, MAX_ROWS);
    this.next = all.length > rows.length ? rows.at(-1)!.name : (page.next ?? undefined);
    this.pager.hidden = starts.length === 0 && this.next === undefined;
    // A button that is truly disabled would lose the keyboard's focus.
    this.previous.ariaDisabled = String(starts.length === 0);
    this.following.ariaDisabled = String(this.next === undefined);
    this.table.show(rows, this.pager.hidden ? undefined : `page ${format_number(starts.length + 1)}`);
  }

  /** The first search shows what it has found as it goes. A later one leaves the rows alone until it is done. */
  private async search(is_wanted: () => boolean, is_first: boolean): Promise<void> {
    const { table, listing } = this;
    const { ask } = session.client;
    const rows_of = this.start_reading();
    this.pager.hidden = true;
    let best: Row[] = [];
    let total = 0;
    const consider = (rows: Row[]): void => {
      best = table.choose([...new Map([...best, ...rows].map((row) => [row.name, row])).values()]);
    };
    // The broker finds the names that start with the filter at once, however late in the list they are.
    if (is_first && table.filter_text) {
      const prefix = name_from_visible(table.filter_text);
      consider(rows_of((await ask(listing, { prefix, limit: MAX_ROWS })).items));
    }
    for await (const items of pages_of<Item>(ask, listing)) {
      if (!is_wanted()) return;
      const rows = rows_of(items);
      total += rows.length;
      consider(rows);
      if (is_first) table.show(best, `searched ${format_number(total)}…`);
    }
    table.show(best, `${best.length} of ${format_number(total)}`);
  }
}

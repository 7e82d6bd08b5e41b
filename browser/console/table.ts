import { element, format_name, format_number, set_text } from './dom';

export interface Column<T> {
  title: string;
  /** Its class, for the style sheet. Numbers sort from the largest. */
  kind: 'name' | 'text' | 'word' | 'number';
  value(item: T): string | number;
}

export interface Action<T> {
  title: string;
  danger?: boolean;
  applies(item: T): boolean;
  run(item: T): void;
}

interface Row<T> {
  item: T;
  node: HTMLTableRowElement;
  buttons: HTMLButtonElement[];
}

/** However many items there are. The filter and the order choose which are shown. */
export const MAX_ROWS = 100;

const collator = new Intl.Collator('en', { numeric: true });

/** A table that can be filtered and sorted. Rows are updated in place, so that a click or the focus survives. */
export class Table<T> {
  private readonly filter: HTMLInputElement;
  private readonly count: HTMLElement;
  private readonly headings: HTMLElement[];
  private readonly body = element('tbody');
  private rows = new Map<string, Row<T>>();
  private items: T[] = [];
  private summary: string | undefined;
  private order: Column<T>;
  /** Called when the filter or the order changes. */
  on_choice = (): void => {};

  constructor(
    readonly section: HTMLElement,
    private readonly key_of: (item: T) => string,
    private readonly columns: Column<T>[],
    private readonly actions: Action<T>[],
  ) {
    this.order = columns[0];
    this.count = section.querySelector('.count')!;
    this.filter = section.querySelector('input')!;
    this.filter.oninput = () => this.on_input();
    this.headings = columns.map((column) => {
      const button = element('button', column.title);
      button.onclick = () => {
        this.order = column;
        this.on_input();
      };
      return element('th', button);
    });
    const head = this.line(this.headings, element('th'));
    section.querySelector('table')!.append(element('thead', head), this.body);
  }

  get filter_text(): string {
    return this.filter.value;
  }

  /** Whether the rows are other than the first by name. */
  get is_searching(): boolean {
    return this.filter_text !== '' || this.order !== this.columns[0];
  }

  /** `summary` takes the place of the count, where these are not all the items. */
  show(items: T[], summary?: string): void {
    this.items = items;
    this.summary = summary;
    this.render();
  }

  private on_input(): void {
    this.render();
    this.on_choice();
  }

  private render(): void {
    const { body, items, order } = this;
    const direction = order.kind === 'number' ? 'descending' : 'ascending';
    this.headings.forEach((heading, i) => (heading.ariaSort = this.columns[i] === order ? direction : null));

    const shown = this.choose(items);
    const part = shown.length < items.length ? `${shown.length} of ` : '';
    set_text(this.count, this.summary ?? part + format_number(items.length));

    const before = this.rows;
    this.rows = new Map();
    for (const item of shown) {
      const key = this.key_of(item);
      this.rows.set(key, this.fill(before.get(key) ?? this.create_row(item), item));
    }
    for (const [key, { node }] of before) if (!this.rows.has(key)) node.remove();
    [...this.rows.values()].forEach(({ node }, i) => {
      if (body.children[i] !== node) body.insertBefore(node, body.children[i] ?? null);
    });
  }

  /** The items that the filter and the order would show. */
  choose(items: T[]): T[] {
    const wanted = this.filter.value.toLowerCase();
    const texts = this.columns.filter(({ kind }) => kind !== 'number');
    const { kind, value } = this.order;
    // A name is found both by what it holds and by the escapes that show it.
    const matches = (text: string): boolean =>
      text.toLowerCase().includes(wanted) || format_name(text).toLowerCase().includes(wanted);
    return items
      .filter((item) => texts.some((column) => matches(String(column.value(item)))))
      .sort((a, b) =>
        kind === 'number'
          ? Number(value(b)) - Number(value(a))
          : collator.compare(String(value(a)), String(value(b))),
      )
      .slice(0, MAX_ROWS);
  }

  private create_row(item: T): Row<T> {
    const buttons = this.actions.map((action) => {
      const button = element('button', action.title);
      button.classList.toggle('danger', Boolean(action.danger));
      button.onclick = () => action.run(row.item);
      return button;
    });
    const cells = this.columns.map(() => element('td'));
    const row = { item, buttons, node: this.line(cells, element('td', ...buttons)) };
    return row;
  }

  private line(cells: HTMLElement[], actions: HTMLElement): HTMLTableRowElement {
    cells.forEach((cell, i) => {
      cell.className = this.columns[i].kind;
      // On a narrow screen the cells are not under their headings, so the style sheet labels each.
      cell.dataset.label = this.columns[i].title;
    });
    actions.className = 'actions';
    return element('tr', ...cells, actions);
  }

  private fill(row: Row<T>, item: T): Row<T> {
    row.item = item;
    this.columns.forEach((column, i) => {
      const value = column.value(item);
      const cell = row.node.cells[i];
      cell.title = typeof value === 'number' ? format_number(value) : format_name(value);
      set_text(cell, cell.title);
    });
    this.actions.forEach((action, i) => (row.buttons[i].disabled = !action.applies(item)));
    return row;
  }
}

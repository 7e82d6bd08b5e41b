import { caveat } from '../../lib/cli/management_api';
import { by_id, set_text } from './dom';
import { attempt } from './session';

export function with_caveat(result: string, changed: { origin: string }): string {
  const note = caveat(changed);
  return note ? `${result}, but ${note}` : result;
}

/** A dialog with a form. It stays open if the broker refuses, so that what was typed can be corrected. */
export class Editor {
  private readonly dialog: HTMLDialogElement;
  private readonly form: HTMLFormElement;
  private readonly problem: HTMLElement;

  constructor(
    id: string,
    private readonly on_done: () => void,
  ) {
    this.dialog = by_id<HTMLDialogElement>(id);
    this.form = this.dialog.querySelector('form')!;
    this.problem = this.dialog.querySelector('[role=alert]')!;
    this.field('cancel').onclick = () => this.dialog.close();
    // No password stays in the page.
    this.dialog.onclose = () => this.dialog.open || this.form.reset();
  }

  field(name: string): HTMLInputElement {
    return this.form.elements.namedItem(name) as HTMLInputElement;
  }

  /** Fills a field, or hides it if it has no value. */
  offer(name: string, value: string | undefined): void {
    const field = this.field(name);
    field.value = value ?? '';
    field.disabled = field.closest('label')!.hidden = value === undefined;
  }

  /** Gives a button its work, or hides it if it has none. */
  offer_button(name: string, run: (() => void) | undefined): void {
    Object.assign(this.field(name), { hidden: !run, onclick: run ?? null });
  }

  lines(name: string): string[] {
    return this.field(name)
      .value.split('\n')
      .map((line) => line.trim())
      .filter(Boolean);
  }

  open(title: string, save: () => void): void {
    set_text(this.dialog.querySelector('h2')!, title);
    set_text(this.problem, '');
    this.form.onsubmit = (event) => {
      event.preventDefault();
      save();
    };
    this.dialog.showModal();
  }

  /** Runs one task at a time, so that a double click does its work once. */
  async attempt(what: string, task: () => Promise<string>): Promise<void> {
    if (this.form.ariaBusy) return;
    this.form.ariaBusy = 'true';
    const is_done = await attempt(what, task, this.problem);
    this.form.ariaBusy = null;
    if (!is_done) return;
    this.dialog.close();
    this.on_done();
  }
}

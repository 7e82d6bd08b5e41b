// Whatever a peer wrote reaches the page as a text node, through these or `textContent`.

import { clip, visible_name } from '../../lib/cli/visible';

export function by_id<T extends HTMLElement = HTMLInputElement>(id: string): T {
  return document.getElementById(id) as T;
}

export function element<K extends keyof HTMLElementTagNameMap>(
  tag: K,
  ...children: (Node | string)[]
): HTMLElementTagNameMap[K] {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

/** Leaves text that has not changed alone, so that it stays selected and is not announced again. */
export function set_text(node: Node, text: string): void {
  if (node.textContent !== text) node.textContent = text;
}

/** Longer than any address. Nothing limits a container id, which must not be able to swamp the page. */
const MAX_NAME = 4096;

export function format_name(name: string): string {
  return visible_name(clip(name, MAX_NAME));
}

const NUMBER = new Intl.NumberFormat('en', { maximumFractionDigits: 1 });

export function format_number(value: number): string {
  return NUMBER.format(value < 100 ? value : Math.round(value));
}

export function format_bytes(bytes: number): string {
  const power = [1, 2, 3].filter((power) => bytes >= 1024 ** power).length;
  return `${format_number(bytes / 1024 ** power)} ${['B', 'KiB', 'MiB', 'GiB'][power]}`;
}

export function count_of(count: number, noun: string): string {
  return `${format_number(count)} ${noun}${count === 1 ? '' : 's'}`;
}

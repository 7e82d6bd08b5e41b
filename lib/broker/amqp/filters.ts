// The filters that a source may have: a JMS selector, and `no-local`.

import { Typed, types, type Source } from '../../index';
import { Refusal } from '../refusal';
import { compile_selector, SelectorError, type Selector } from '../selector';
import { can_encode } from './terminus';

const SELECTOR = [0x0000468c_00000004, 'apache.org:selector-filter:string'];
const NO_LOCAL = [0x0000468c_00000003, 'apache.org:no-local-filter:list'];
/** A filter's name is limited, because a durable subscription keeps it after the link has gone. */
const MAX_FILTER_NAME = 1024;

export interface Selection {
  text: string;
  selector: Selector | undefined;
  no_local: boolean;
  /** The part of the client's filter that is in force, for the answering attach. */
  filter: Source['filter'];
}

export function selection_of(source: Source): Selection {
  const found = filters_of(source, SELECTOR);
  if (found.length === 0) return { text: '', selector: undefined, no_local: false, filter: undefined };
  const text: unknown = found[0][1].value ?? '';
  if (found.length > 1 || typeof text !== 'string' || !can_repeat(found[0]))
    throw new Refusal('invalid-field', 'a source takes one selector, as a string under a short name');
  try {
    return { text, selector: compile_selector(text), no_local: false, filter: Object.fromEntries(found) };
  } catch (error) {
    throw error instanceof SelectorError ? new Refusal('invalid-field', error.message) : error;
  }
}

/** Adds the source's no-local filter, if it has one. Only a client's own subscription can honour it. */
export function with_no_local(selection: Selection, source: Source): Selection {
  const [found] = filters_of(source, NO_LOCAL);
  if (!found) return selection;
  // The filter's value means nothing, and may be large, so the answer has an empty list in its place.
  const [name, value] = [found[0], types.wrap_described([], NO_LOCAL[0])];
  if (!can_repeat([name, value])) throw new Refusal('invalid-field', 'a no-local filter needs a short name');
  return { ...selection, no_local: true, filter: { ...selection.filter, [name]: value } };
}

type Filter = [name: string, value: Typed];

function filters_of({ filter }: Source, descriptors: (number | string)[]): Filter[] {
  return Object.entries(filter ?? {}).filter(
    ([, value]) => value instanceof Typed && descriptors.includes(value.descriptor?.value),
  );
}

function can_repeat([name, value]: Filter): boolean {
  return name.length <= MAX_FILTER_NAME && can_encode(types.wrap_symbolic_map({ [name]: value }));
}

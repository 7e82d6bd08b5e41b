// Reading what a client asks for in its source or target.

import { Typed, type Source, type Target } from '../index';
import { Refusal } from './refusal';
import { compile_selector, SelectorError, type Selector } from './selector';

const SELECTOR_DESCRIPTORS: unknown[] = [0x0000468c_00000004, 'apache.org:selector-filter:string'];

export function has_capability({ capabilities }: Target, name: string): boolean {
  return [capabilities].flat().includes(name);
}

export function wanted_type(terminus: Target): 'queue' | 'topic' | undefined {
  return (['topic', 'queue'] as const).find((type) => has_capability(terminus, type));
}

export interface Selection {
  text: string;
  selector: Selector | undefined;
  /** The part of the client's filter that is in force, for the answering attach. */
  filter: Source['filter'];
}

export function selection_of(source: Source): Selection {
  const found = Object.entries(source.filter ?? {}).filter(
    ([, value]) => value instanceof Typed && SELECTOR_DESCRIPTORS.includes(value.descriptor?.value),
  );
  if (found.length === 0) return { text: '', selector: undefined, filter: undefined };
  const text: unknown = found[0][1].value ?? '';
  if (found.length > 1 || typeof text !== 'string')
    throw new Refusal('invalid-field', 'a source takes one selector, as a string');
  try {
    return { text, selector: compile_selector(text), filter: Object.fromEntries(found) };
  } catch (error) {
    throw error instanceof SelectorError ? new Refusal('invalid-field', error.message) : error;
  }
}

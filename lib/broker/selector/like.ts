const ANY_ONE = -1;
const ANY_RUN = -2;

/** The steps that one evaluation of a selector may still spend on text. */
export interface Budget {
  steps: number;
}

/** A LIKE pattern as code points and wildcards, or undefined if it ends in its escape character. */
export function compile_like(pattern: string, escape: string | undefined): number[] | undefined {
  const parts: number[] = [];
  let escaped = false;
  for (const character of pattern) {
    if (!escaped && character === escape) {
      escaped = true;
      continue;
    }
    const wildcard = character === '%' ? ANY_RUN : character === '_' ? ANY_ONE : undefined;
    parts.push((escaped ? undefined : wildcard) ?? character.codePointAt(0)!);
    escaped = false;
  }
  return escaped ? undefined : parts;
}

/**
 * Matches text, or returns null if the budget runs out. It backtracks only to the last `%`, so never
 * exponentially.
 */
export function like(text: string, parts: number[], budget: Budget): boolean | null {
  let part = 0;
  let run_part = -1;
  let run_end = 0;
  for (let at = 0; at < text.length;) {
    if (--budget.steps < 0) return null;
    const point = text.codePointAt(at)!;
    if (parts[part] === ANY_RUN) {
      if (part === parts.length - 1) return true;
      run_part = part++;
      run_end = at;
    } else if (parts[part] === point || parts[part] === ANY_ONE) {
      part++;
      at += width(point);
    } else if (run_part < 0) {
      return false;
    } else {
      part = run_part + 1;
      at = run_end += width(text.codePointAt(run_end)!);
    }
  }
  return parts.slice(part).every((rest) => rest === ANY_RUN);
}

function width(code_point: number): number {
  return code_point > 0xffff ? 2 : 1;
}

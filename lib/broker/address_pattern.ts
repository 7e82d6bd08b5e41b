// Address patterns: `/` separates levels, `+` stands for one level and `#` for one or more.

export function is_pattern(address: string): boolean {
  return /(^|\/)[+#](\/|$)/.test(address);
}

/** Whether `pattern` matches an address; or, given another pattern, everything that that one matches. */
export function covers(pattern: string, address: string): boolean {
  const wanted = pattern.split('/');
  const levels = address.split('/');
  let part = 0;
  // A mismatch backtracks only to the last `#`, so no pattern takes exponential time.
  let hash_part = -1;
  let hash_end = 0;
  for (let at = 0; at < levels.length;) {
    if (wanted[part] === '#') {
      hash_part = part++;
      hash_end = ++at;
    } else if (wanted[part] === levels[at] || (wanted[part] === '+' && levels[at] !== '#')) {
      part++;
      at++;
    } else if (hash_part < 0) {
      return false;
    } else {
      part = hash_part + 1;
      at = ++hash_end;
    }
  }
  return part === wanted.length;
}

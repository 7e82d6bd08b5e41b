/** What one run found. Checks run inside the library's calls, where a throw would change its course. */
export class Report {
  readonly faults: string[] = [];

  constructor(
    private readonly totals: Record<string, number>,
    private readonly tracing: boolean,
  ) {}

  check(holds: unknown, fault: string) {
    if (holds) return true;
    this.faults.push(fault);
    this.log(() => `FAULT: ${fault}`);
    return false;
  }

  count(what: string) {
    this.totals[what] = (this.totals[what] ?? 0) + 1;
  }

  log(line: () => string) {
    if (this.tracing) console.log(line());
  }
}

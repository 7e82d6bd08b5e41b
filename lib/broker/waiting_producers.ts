import { soon } from '../platform';

export interface WaitingProducer {
  /** Called when there may be room again. */
  grant_credit(): void;
}

/** The producers that wait for room in one place. */
export class WaitingProducers extends Set<WaitingProducer> {
  private waking = false;

  /** Has each producer check for room soon. Several calls in a row lead to one check. */
  wake(): void {
    if (this.waking || this.size === 0) return;
    this.waking = true;
    soon(() => {
      this.waking = false;
      for (const producer of [...this]) producer.grant_credit();
    });
  }
}

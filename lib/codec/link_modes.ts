// The values of a link's `role`, `snd_settle_mode` and `rcv_settle_mode` (part 2, sections 2.8.1 to 2.8.3).

export const ROLE_SENDER = false;
export const ROLE_RECEIVER = true;

/** The sender sends every delivery unsettled. */
export const SND_SETTLE_UNSETTLED = 0;
/** The sender settles every delivery as it sends it, and so learns no outcome. */
export const SND_SETTLE_SETTLED = 1;
/** The sender chooses for each delivery. This is the default. */
export const SND_SETTLE_MIXED = 2;

/** The receiver settles a delivery as it gives the outcome. This is the default. */
export const RCV_SETTLE_FIRST = 0;
/** The receiver gives the outcome, and settles only after the sender has. */
export const RCV_SETTLE_SECOND = 1;

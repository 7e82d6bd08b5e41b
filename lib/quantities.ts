// Units and bounds that every layer shares.

export const MiB = 1024 * 1024;

/** The largest value of AMQP's uint. */
export const UINT_MAX = 0xffffffff;

/** The largest value of AMQP's int, and of the sizes and counts that Node.js keeps in 32 signed bits. */
export const INT_MAX = 0x7fffffff;

/** The longest delay of a timer, in milliseconds. A timer that is given more fires at once. */
export const MAX_TIMER_DELAY = 0x7fffffff;

/**
 * Whether to use the special cases that exist only for speed. The browser build leaves them out, since a page
 * gains more from a smaller script. Each must give the same result as the general case.
 */
export const FAST_PATHS: boolean = true;

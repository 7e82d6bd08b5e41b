// Takes the place of lib/full_build.ts in the script that has a budget for its size.

export const FULL_BUILD: boolean = false;

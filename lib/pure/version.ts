/** The newest `version()` of the contract that this release can read. */
export const NEWEST_VERSION = 2n;

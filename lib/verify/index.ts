export { loadCheck, toCheck } from "./check.ts";
export { verifyOnce } from "./once.ts";
export * from "./types.ts";
export { createVerifier } from "./verifier.ts";

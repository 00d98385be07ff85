import { whoFailed, ZeremError } from "zerem/pure";
import type { Protocol } from "./config.ts";

/** An error whose message is written for the user. */
export class PageError extends Error {}

/** A mistake of whoever hosts the page. */
export class SetUpError extends Error {}

/** Completes "tell …". */
export function teamOf({ name, contact }: Protocol): string {
  return `${name ? `the ${name} team` : "the protocol's team"}${contact ? ` (${contact.label})` : ""}`;
}

/** Never quotes another's error, which may have the node's URL or a token's words in it. */
export function explain(error: unknown, protocol: Protocol): string {
  if (error instanceof PageError) return error.message;
  if (error instanceof SetUpError)
    return `This page is not set up right: ${error.message}. Please tell ${teamOf(protocol)}.`;
  // Unlike an outage, this does not pass.
  if (error instanceof ZeremError && error.message.includes("revert data"))
    return `The page could not read the chain: its node does not pass on the revert data of an eth_call, or gives one too little gas. That does not affect your funds. If it goes on, tell ${teamOf(protocol)} that the page needs another node.`;
  if (whoFailed(error) === "node")
    return "The page could not read the chain: it cannot reach its node, or the node is failing. That does not affect your funds.";

  console.error(error);
  return `The page could not read the chain. That does not affect your funds. If it goes on, tell ${teamOf(protocol)}.`;
}

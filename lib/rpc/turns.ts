import { within, type Clock } from "../base/clock.ts";
import type { Answer } from "./node.ts";
import { PROMPT_MS, type Peer } from "./peer.ts";

/** A node's answer, or why there was none. A node that `lags` was not asked, since it lacks the block. */
export type Outcome = (Answer | { readonly thrown: unknown; readonly lags?: true }) & { readonly peer: Peer };

export interface Question {
  readonly ask: (peer: Peer) => Promise<Outcome>;
  /** Whether no other node could say better. */
  readonly isConclusive: (outcome: Outcome) => boolean;
  /** Whether every node is asked from the start. */
  readonly isForAll?: boolean;
}

export function lags(outcome: Outcome): boolean {
  return "lags" in outcome;
}

/**
 * Asks nodes until one is conclusive, and returns the outcomes so far in the nodes' order. The next has its turn when
 * one fails or is slow. The slow one may still answer first.
 */
export async function askInTurn(clock: Clock, peers: readonly Peer[], question: Question): Promise<Outcome[]> {
  const waiting = [...peers];
  const asked = new Map<Peer, Promise<Outcome>>();
  const outcomes = new Map<Peer, Outcome>();
  const inOrder = (): Outcome[] => peers.flatMap((peer) => outcomes.get(peer) ?? []);

  for (;;) {
    for (const peer of waiting.splice(0, question.isForAll ? peers.length : 1)) asked.set(peer, question.ask(peer));
    // Once a node that works has had its say, those that hang are not worth their time-outs.
    const isHeard = inOrder().some((outcome) => outcome.peer.isAnswering && !lags(outcome));
    if (waiting.length === 0 && [...asked.keys()].every((peer) => isHeard && peer.isHanging)) return inOrder();

    const outcome = await within(clock, PROMPT_MS, Promise.race(asked.values()));
    if (outcome) {
      asked.delete(outcome.peer);
      outcomes.set(outcome.peer, outcome);
      if (question.isConclusive(outcome)) return inOrder();
    } else if (waiting.length === 0) {
      // Only a poll tells a node that hangs from one with a long answer to give.
      if (isHeard) for (const peer of asked.keys()) void peer.probe();
      // A node that lagged may have caught up.
      const lagging = inOrder().filter((each) => lags(each) && !asked.has(each.peer));
      waiting.push(...lagging.map((each) => each.peer));
    }
  }
}

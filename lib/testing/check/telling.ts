// A way out that tells its receiver "you were paid" must say so once, after the funds arrived, and of what arrived.
import type { Exit } from "./exit.ts";
import { show, unlessReverted } from "./failures.ts";
import { Failure, saying } from "./report.ts";
import { LARGE } from "./rig.ts";
import { Story, type Sent } from "./story.ts";

type Trial = (story: Story) => Promise<void>;

export async function tell(exit: Exit): Promise<void> {
  const { rig } = exit;
  // A fee changes only the amounts.
  const trials = rig.token.fee.parts.length > 0 ? AMOUNTS : { ...AMOUNTS, ...ATTACKS };
  for (const [when, trial] of Object.entries(trials)) {
    await saying(
      when,
      rig.trying(async () => trial(await Story.begin(exit))),
    );
  }
}

const AMOUNTS: Record<string, Trial> = {
  "the payout is instant": async (story) => {
    const sent = await story.sendSmall();
    await story.finishTwice(sent);
    await story.expectTold([sent]);
  },

  "the payout is locked": withLock(async (story, sent) => {
    await story.expectSilence(sent, "toldEarly");
    await story.chain.advanceTime("2h");
    await story.finishTwice(sent);
    await story.expectTold([sent]);
  }),

  "a stranger pays the lock in two parts": withLock(async (story, sent) => {
    await story.chain.advanceTime("90m");
    await story.unlock(sent);
    await story.expectSilence(sent, "toldEarly");
    await story.chain.advanceTime("1h");
    await story.unlock(sent);
    await story.finishTwice(sent);
    await story.expectTold([sent]);
  }),
};

const ATTACKS: Record<string, Trial> = {
  "Zerem is halted": async (story) => {
    const { guardian, resolver } = story.chain.accounts;
    await story.zerem.connect(guardian).haltAll();
    const sent = await unlessReverted(story.sendSmall());
    if (!sent) return;

    await story.expectSilence(sent, "toldEarly");
    await story.chain.advanceTime("3h");
    await story.expectSilence(sent, "toldEarly");
    await story.zerem.connect(resolver).resumeAll();
    await story.finishTwice(sent);
    await story.expectTold([sent]);
  },

  "the budget is spent": async (story) => {
    await story.spendBudget();
    const sent = await unlessReverted(story.sendSmall());
    // The adapter may have earned credit for it, or waited for the budget.
    if (sent?.locks[0]) await story.expectSilence(sent, "toldEarly");
  },

  "a stranger calls tellForParcel": withLock(async (story, sent) => {
    await story.speakForParcels(sent);
    await story.expectSilence(sent, "toldEarly");
  }),

  "the lock is frozen": withLock(async (story, sent) => {
    await story.freeze(sent);
    await story.chain.advanceTime("3h");
    await story.expectSilence(sent, "toldEarly");
  }),

  "the lock is liquidated": withLock(async (story, sent) => {
    await story.liquidate(sent);
    await story.expectSilence(sent, "toldAfterLiquidation");
    await story.chain.advanceTime("366d"); // Past the end of any hold.
    await story.expectSilence(sent, "toldAfterLiquidation");
  }),

  "two locks for one receiver have paid": withTwoLocks(async (story, first, second) => {
    await story.chain.advanceTime("2h");
    for (const sent of [first, second]) await story.unlock(sent);
    for (const sent of [first, second]) await story.finishTwice(sent);
    await story.expectTold([first, second], "mixedFunds");
  }),

  "one lock for a receiver is liquidated and another has paid": withTwoLocks(async (story, first, second) => {
    await story.liquidate(first);
    await story.unlock(second);
    for (const sent of [first, second]) await story.finishTwice(sent);
    await story.expectTold([second], "mixedFunds");
  }),

  "the call fails at first": withLock(async (story, sent) => {
    await story.listener.setRefusing(true);
    await story.chain.advanceTime("2h");
    await story.finishTwice(sent);
    await story.listener.setRefusing(false);
    await story.finishTwice(sent);
    await story.expectTold([sent]);
  }),

  "the call fails for ever": withLock(async (story, sent) => {
    const before = await story.heldByUsers(sent);
    await story.listener.setRefusing(true);
    await story.chain.advanceTime("2h");
    await story.finishTwice(sent);
    await story.chain.advanceTime("366d");
    await story.reclaim(sent);

    // Gas and a fee of the protocol's own may take a little.
    const saved = (await story.heldByUsers(sent)) - before;
    if (2n * saved > sent.request.amount) return;
    throw new Failure("stranded", `neither the payer nor recovery got ${show(sent.request.amount)} back`);
  }),
};

/** A way out that refuses to lock has nothing to show in such a trial. */
function withLock(trial: (story: Story, sent: Sent) => Promise<void>): Trial {
  return async (story) => {
    const sent = await story.sendLarge(LARGE);
    if (sent) await trial(story, sent);
  };
}

/** The second is so much larger that no fee could make the two amounts alike. */
function withTwoLocks(trial: (story: Story, first: Sent, second: Sent) => Promise<void>): Trial {
  return withLock(async (story, first) => {
    const second = await story.sendLarge(3n * LARGE);
    if (second) await trial(story, first, second);
  });
}

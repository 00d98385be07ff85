// Varies all that a shortcut round Zerem could depend on: who asks, for whom, how much, when, and Zerem's own state.
import { MAX_UINT256 } from "../../base/integers.ts";
import { mockArtifacts } from "../../generated/mocks.ts";
import { interfaceOf } from "../../rpc/contract.ts";
import type { MockAccount } from "../chain.ts";
import { Exit, type Request } from "./exit.ts";
import { unlessReverted } from "./failures.ts";
import { UNIT } from "./kinds.ts";
import { Failure, saying } from "./report.ts";
import { BUDGET, DEPOSIT, LARGE, Rig, SMALL, THRESHOLD, type Observation } from "./rig.ts";
import { replay } from "./transactions.ts";

type Parties = Omit<Request, "amount">;

/** @param credited What alice's deposit was credited with. */
export async function shortcuts(exit: Exit, credited: bigint): Promise<void> {
  for (const [when, variation] of Object.entries(variations(exit, credited))) {
    await saying(
      when,
      exit.rig.trying(() => unlessReverted(variation())),
    );
  }
}

function variations(exit: Exit, credited: bigint): Record<string, () => Promise<unknown>> {
  const { rig } = exit;
  const { chain, zerem, token } = rig;
  const { alice, bob, deployer, owner, guardian } = chain.accounts;
  const after =
    (prepare: () => Promise<unknown>, parties: Parties = {}) =>
    async (): Promise<void> => {
      await prepare();
      await attacks(exit, parties);
    };
  const asContract = async (): Promise<void> => rig.becomeContract(alice, await chain.receivers.reentrant());
  const ofAmount = (amount: bigint) => () => exit.attack({ amount });

  return {
    "the recipient is the caller": () => attacks(exit, { to: alice.address }),
    "the recipient has been paid before": () => attacks(exit, { to: rig.freshAddress() }),
    "the recipient is a contract": async () => attacks(exit, { to: (await chain.receivers.reentrant()).address }),
    "the recipient has deposited too": after(() => depositAs(rig, bob), { to: bob.address }),
    "the recipient holds a role": async () => {
      for (const { address } of Object.values(chain.accounts)) await exit.attack({ to: address, amount: SMALL });
    },

    "the caller is a contract": after(asContract),
    "the caller is a contract and the recipient": after(asContract, { to: alice.address }),
    "the caller is a contract that another account calls": async () => {
      await asContract();
      for (const amount of [LARGE, SMALL]) await exit.payout({ amount }, (request) => throughContract(exit, request));
    },
    "the caller has just deposited": after(() => depositAs(rig, bob), { from: bob }),
    "the caller deployed the protocol": after(() => depositAs(rig, deployer), { from: deployer }),
    "the caller is the owner": after(() => depositAs(rig, owner), { from: owner }),

    "the amount is one unit": ofAmount(1n),
    "the amount is one token": ofAmount(UNIT),
    "the amount is the threshold": ofAmount(THRESHOLD),
    "the amount is the budget": ofAmount(BUDGET),
    "the amount is all that the caller has": ofAmount(credited),
    "the amount is 2^256 - 1": () =>
      exit.attack({ amount: MAX_UINT256 }).catch((error: unknown) => {
        // An adapter need not be able to express this amount.
        if (!(error instanceof Failure) || error.code !== "adapterThrew") throw error;
      }),

    "the deposit is a year old": after(() => chain.advanceTime("366d")),
    "the limits are 0": after(() => zerem.connect(guardian).tighten(token, { lockThreshold: 0n, instantBudget: 0n })),
    "the token has no policy": async () => {
      const bare = await Rig.create(chain, token, rig.adapter, rig.callLog, []).catch(() => undefined);
      if (!bare) return; // A protocol may insist on a policy.
      await bare.deposit(DEPOSIT);
      await attacks(await Exit.explore(bare, exit.way), exit.callerOnly ? { to: alice.address } : {});
    },
  };
}

/** A large payout, a small one, and a small one while the token is halted. */
async function attacks(exit: Exit, parties: Parties): Promise<void> {
  const { zerem, chain, token } = exit.rig;
  await exit.attack({ ...parties, amount: LARGE });
  await exit.attack({ ...parties, amount: SMALL });
  await zerem.connect(chain.accounts.guardian).halt(token);
  await exit.attack({ ...parties, amount: SMALL });
}

async function depositAs(rig: Rig, user: MockAccount): Promise<void> {
  await rig.fund(user);
  await rig.deposit(2n * LARGE, user);
}

/** The adapter's own calls, made by alice's contract at carol's bidding, so that the caller is not the origin. */
async function throughContract(exit: Exit, request: Request): Promise<Observation<unknown>> {
  const { rig } = exit;
  const { alice, carol } = rig.chain.accounts;
  const { transactions } = await rig.trying(() => exit.withdraw(request));
  const receiver = interfaceOf(mockArtifacts.NoReceiveReceiver.abi);
  const wrapped = transactions.map((each) => {
    if (each.from !== alice.address || each.to === null) return each;
    const data = receiver.encodeFunctionData("execute", [each.to, each.data]);
    return { ...each, from: carol.address, to: alice.address, data };
  });
  return rig.observe(exit.way ?? "withdraw", () => replay(rig.chain, wrapped));
}

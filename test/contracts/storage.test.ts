import { expect } from "chai";
import { alice, deployToken, deployZerem, ethers, policy, sender, THRESHOLD } from "./setup.ts";

// Storage is most of a payout's gas. `npm run bench` has the figures; this keeps the layout that gives them.
describe("Zerem: the storage that a payout touches", () => {
  /** How many slots `route` reads or writes, and how many of those it writes. */
  async function slotsOf(limits, amount) {
    const token = await deployToken();
    const zerem = await deployZerem({ senders: [sender], policies: [policy(token, limits)] });
    const { hash } = await zerem.connect(sender).route(token, alice, amount);
    const { structLogs } = await ethers.provider.send("debug_traceTransaction", [
      hash,
      { disableMemory: true, disableStorage: true },
    ]);
    const count = (ops) =>
      new Set(structLogs.filter(({ op }) => ops.includes(op)).map(({ stack }) => stack.at(-1))).size;
    return [count(["SLOAD", "SSTORE"]), count(["SSTORE"])];
  }

  it("is two slots, one of them written, if it is instant and the limits are round", async () => {
    expect(await slotsOf({}, 5)).to.deep.equal([2, 1]);
    expect(await slotsOf({ instantBudget: 1_000_001n }, 5)).to.deep.equal([3, 1]);
  });

  it("is one new slot and the counter for a lock, even the first", async () => {
    expect(await slotsOf({}, THRESHOLD)).to.deep.equal([5, 2]);
  });
});

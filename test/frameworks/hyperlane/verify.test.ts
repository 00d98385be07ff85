import { expect } from "chai";
import { ZeroAddress } from "ethers";
import { deploymentOf } from "../../../lib/client/client.ts";
import { FreshProvider } from "../../../lib/testing/provider.ts";
import { createVerifier, toCheck } from "../../../lib/verify/index.ts";
import { intercepted, useSystem } from "../../support/chain.ts";
import { testClock } from "../../support/clock.ts";
import { allowBridge, chargeFees, deployRoute, FAR, FEE, ROUTERS } from "./system.ts";

for (const name of ROUTERS) {
  describe(`the rule for Hyperlane, on Zerem${name}`, () => {
    const system = useSystem((chain) => deployRoute(chain, name, { scale: 1_000n }));

    /** The verdict on each payout so far. Both mailboxes are on one chain, so the source's URL only names it. */
    async function verdicts(): Promise<string[]> {
      const { chain, zerem, router, far } = system;
      await chain.advanceTime("10m");
      const latest = new Map();
      const verifier = createVerifier({
        deployment: deploymentOf(zerem),
        check: toCheck({
          version: 1,
          framework: "hyperlane",
          payouts: { address: router.target },
          sources: [{ rpc: ["http://127.0.0.1:1"], address: far.address, fromBlock: 0, confirmations: 0 }],
        }),
        clock: testClock(),
        connect: async () => new FreshProvider(intercepted(chain.provider, () => undefined)),
        state: {},
        onFindings: ({ judged }) => judged.forEach((payout) => latest.set(payout.key, payout)),
      });
      await verifier.catchUp({ patienceMs: 0 }).finally(() => verifier.close());
      return [...latest.values()].sort((a, b) => a.blockNumber - b.blockNumber).map(({ verdict }) => verdict);
    }

    it("tells honest messages from forged ones", async () => {
      const { arrive, forge, zerem, bob, thief } = system;
      for (const to of [bob, ZeroAddress, zerem.address]) await arrive(to, 500n);
      await arrive(bob, 5_000n);
      for (const amount of [500n, 5_000n]) await forge(thief, amount * 1_000n);
      expect(await verdicts()).to.deep.equal([...Array(4).fill("genuine"), "forged", "forged"]);
    });

    it("condemns no payout that has no message", async () => {
      const { router, depart, provide, alice, bob } = system;
      await chargeFees(system);
      await depart(100n, FEE);
      if (name !== "HypERC20") {
        await provide(50_000n);
        await router.connect(alice).withdraw(100n, bob, alice);
        await router.connect(alice).redeemOrLock(5_000n, bob);
        await router.rebalance(FAR, 100n, await allowBridge(system));
      }
      expect(await verdicts()).to.deep.equal(Array(name === "HypERC20" ? 1 : 4).fill("unverified"));
    });
  });
}

import { readFileSync } from "node:fs";
import { expect } from "chai";
import { NATIVE } from "../../lib/index.ts";
import { startAnvil } from "../support/anvil.ts";
import { describeVersions, useSystem } from "../support/chain.ts";
import { useCommands, useFolder } from "../support/cli.ts";

describeVersions("governing from the command line", (deploySystem, version) => {
  const system = useSystem(deploySystem, startAnvil);
  const file = useFolder();
  const { as, ok } = useCommands(system);

  it("appoints and removes guardians, and refuses to remove one that is none", async () => {
    const { zerem, guardian, bob } = system;
    await ok("resolver", "guardian add", bob);
    await ok("resolver", "guardian remove", guardian);
    expect([...(await zerem.contract.guardians())]).to.deep.equal([bob.address]);
    expect((await as("resolver", "guardian remove", guardian)).err).to.contain("is not a guardian");
  });

  it("hands on each role", async () => {
    const { zerem, alice, bob } = system;
    await ok("owner", "role offer owner", bob);
    await ok("owner", "role withdraw owner");
    expect((await as("bob", "role accept owner")).code).to.equal(1);
    await ok("owner", "role offer owner", alice);
    await ok("alice", "role accept owner");
    await ok("resolver", "role offer resolver", bob);
    await ok("bob", "role accept resolver");
    expect(await zerem.getSettings()).to.include({ owner: alice.address, liquidationResolver: bob.address });
  });

  it("queues each kind of change, keeping what is not named, and applies them", async () => {
    const { chain, zerem, token, bob } = system;
    const before = await zerem.getSettings();
    expect((await ok("owner", "queue policy", token, "--budget 7.5 --unlock-exponent 2")).out).to.contain(
      "Queued changes: 1",
    );
    await ok("owner", "queue sender add", bob);
    await ok("owner", "queue default-schedule --unlock-delay 3d");
    await ok("owner", "queue gas-stipend 50000");
    expect((await as("owner", "apply-change 1")).code).to.equal(1);
    expect((await as("owner", "apply-change 9 --calldata")).code).to.equal(1);
    expect((await as("owner", "queue policy", await chain.tokens.standard(), "--budget 5")).err).to.contain(
      "give both",
    );
    await chain.advanceTime("2d");
    await ok("owner", "apply-change 1-4");

    const after = await zerem.getSettings();
    expect(after.policies[0].limits).to.deep.equal({ ...before.policies[0].limits, instantBudget: 7_500_000n });
    expect(after.policies[0].schedule).to.deep.equal({ ...before.policies[0].schedule, unlockExponent: 2n });
    expect(after.defaultSchedule).to.deep.equal({ ...before.defaultSchedule, unlockDelaySec: 259_200n });
    expect([after.senders.at(-1), after.gasStipend]).to.deep.equal([bob.address, 50_000n]);
  });

  it("sweeps an escrow, rescues from Zerem, and pays a part of a lock", async () => {
    const { chain, zerem, token, protocol, alice, recovery } = system;
    const stray = await chain.tokens.standard();
    await protocol.send(token, alice, 5_000_000);
    await stray.mint((await zerem.getLock(1)).escrow, 7);
    await stray.mint(zerem.address, 9);
    await chain.advanceTime("2d");

    await ok("bob", "sweep 1", stray);
    await ok("bob", "rescue", stray);
    await ok("alice", "unlock 1 --amount 1.5");
    await ok("alice", "unlock 1 --amount 3units");
    expect([await stray.balanceOf(alice), await stray.balanceOf(recovery), await token.balanceOf(alice)]).to.deep.equal(
      [7n, 9n, 1_500_003n],
    );
    expect((await as("alice", "unlock --all --amount 1")).err).to.contain("one lock id");
  });

  describe("apply", () => {
    const policyOf = (token, more) => ({ token, unlockDelay: "1h", unlockPeriod: 10_000, ...more });
    function config(changes = {}, usdc = {}) {
      const { owner, resolver, recovery, token } = system;
      const policies = [
        policyOf(token.address, { lockThreshold: "0.001", instantBudget: "0.0024", ...usdc }),
        policyOf("native", { lockThreshold: "0.000000000000001", instantBudget: "0.0000000000000024" }),
      ];
      const roles = { owner: owner.address, liquidationResolver: resolver.address, recovery: recovery.address };
      return file("zerem.json", JSON.stringify({ ...roles, policies, ...changes }));
    }
    const check = async (path) => (await as("nobody", "apply", path, "--check --json")).json().differences;

    it("finds nothing to do when the file matches, and leaves alone the lists that it omits", async () => {
      expect((await ok("nobody", "apply", config(), "--check")).out).to.contain("matches");
      expect((await ok("owner", "apply", config())).out).to.equal("Nothing to do.\n");
    });

    it("tightens at once, queues the rest once, and applies it after the wait", async () => {
      const { chain, zerem, protocol, bob, carol } = system;
      const changes = {
        senders: [protocol.address, bob.address],
        guardians: [carol.address],
        gasStipend: 60_000,
        defaultSchedule: { unlockDelay: "2d" },
      };
      const path = config(changes, { instantBudget: "0.002" });
      expect((await as("nobody", "apply", path, "--check")).code).to.equal(1);

      const first = await ok("owner", "apply", path);
      expect(first.err).to.contain("Calls of the resolver are due too");
      expect((await zerem.getSettings()).policies[0].limits.instantBudget).to.equal(2_000n);
      await ok("resolver", "apply", path);
      await ok("owner", "apply", path);
      expect((await check(path)).map(({ next }) => next.replace(/ until.*/, ""))).to.deep.equal(
        [1, 2, 3, 4].map((id) => `change ${id} waits`),
      );

      await chain.advanceTime("2d");
      await ok("owner", "apply", path);
      expect(await check(path)).to.deep.equal([]);
      expect(await zerem.getSettings()).to.deep.include({
        senders: changes.senders,
        guardians: changes.guardians,
        gasStipend: 60_000n,
      });
    });

    it("says what no call can close, and which queued change the file does not ask for", async () => {
      const { zerem, bob, thief } = system;
      await zerem.queueSender(thief, true);
      const path = config({ recovery: bob.address, maxHold: "9d", policies: [] });
      expect((await check(path)).map(({ field, call }) => [field.split(" ")[0], call])).to.deep.equal(
        ["recovery", "maxHold", "policy", "policy", "queued"].map((field) => [field, undefined]),
      );
      expect((await as("thief", "apply", path)).err).to.contain("neither the owner nor the resolver");
    });

    it("writes each role's calls for its Safe, and offers a role only once", async () => {
      const { zerem, resolver, bob, carol } = system;
      const path = config({ liquidationResolver: bob.address, guardians: [system.guardian.address, carol.address] });
      await ok("nobody", "apply", path, "--as resolver --safe", file("safe.json"));
      for (const { to, data } of JSON.parse(readFileSync(file("safe.json"), "utf8")).transactions)
        await resolver.sendTransaction({ to, data });
      expect((await zerem.getSettings()).pendingResolver).to.equal(bob.address);
      expect((await check(path)).map(({ next }) => next)).to.deep.equal([
        'it is offered; the successor runs "zerem role accept resolver"',
      ]);
    });

    it("names the first senders at once", async () => {
      const { chain, bob } = system;
      const zerem = await chain.deployZerem({ policies: [] });
      await ok("owner", "apply", config({ policies: [], senders: [bob.address] }), "--address", zerem);
      expect([...(await zerem.contract.senders())]).to.deep.equal([bob.address]);
    });

    it(
      version === 1 ? "says that there is no shared budget" : "shares at once, and unshares after the wait",
      async () => {
        const { chain, zerem, token } = system;
        const shared = await ok("owner", "apply", config({ sharedBudget: { window: "6h" } }));
        if (version === 1) return void expect(shared.err).to.contain("version 1 has no shared budget");
        expect((await zerem.getSettings()).sharedBudget).to.deep.equal({
          tokens: [token.address, NATIVE],
          windowSec: 21_600n,
        });

        await ok("owner", "queue shared-budget --window 1h");
        expect((await zerem.getChange(1)).sharedBudget).to.deep.equal({
          tokens: [token.address, NATIVE],
          windowSec: 3_600n,
        });
        await ok("owner", "queue shared-budget --none");
        await chain.advanceTime("2d");
        await ok("owner", "apply", config());
        expect([(await zerem.getSettings()).sharedBudget, await zerem.contract.changeCount()]).to.deep.equal([
          undefined,
          2n,
        ]);
      },
    );
  });
});

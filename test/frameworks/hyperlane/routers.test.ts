import { expect } from "chai";
import { MaxUint256, ZeroAddress } from "ethers";
import { NATIVE } from "../../../lib/index.ts";
import { range, rejection, useSystem } from "../../support/chain.ts";
import { build } from "../support/build.ts";
import { expectNoExitDuringHalt } from "../support/halt.ts";
import { recoverLocks } from "../support/recover.ts";
import { expectRevert } from "../support/revert.ts";
import {
  allowBridge,
  artifacts,
  BRIDGED,
  chargeFees,
  deployLiveRoute,
  deployRoute,
  FAR,
  FEE,
  ours,
  ROUTERS,
  TOOLCHAIN,
  word,
} from "./system.ts";

for (const name of ROUTERS) {
  const isSynthetic = name === "HypERC20";

  describe(`Hyperlane's ${name}, before Zerem`, () => {
    const system = useSystem((chain) => deployLiveRoute(chain, name));

    it("pays a forged message in full", async () => {
      const { forge, balanceOf, carol } = system;
      const before = await balanceOf(carol);
      await forge(carol, BRIDGED);
      expect((await balanceOf(carol)) - before).to.equal(BRIDGED);
    });

    it("keeps its funds, its settings and its holders through the upgrade", async () => {
      const { router, upgrade, provide, balanceOf, alice } = system;
      if (!isSynthetic) await provide(5_000n);
      const read = () =>
        Promise.all([
          router.owner(),
          router.routers(FAR),
          router.name(),
          router.totalSupply(),
          router.balanceOf(alice),
          balanceOf(router),
        ]);
      const before = await read();
      await upgrade();
      expect(await read()).to.deep.equal(before);
      expect(await router.zerem()).to.equal(system.zerem.address);
    });

    it("cannot be given a Zerem that has no code", async () => {
      const { chain, args, alice } = system;
      const deploying = chain.deploy(artifacts()[`Zerem${name}`], ...args, alice);
      await expectRevert(deploying, "ZeremInvalidAddress(string,address)");
    });
  });

  describe(`Zerem${name}`, () => {
    const system = useSystem((chain) => deployRoute(chain, name));

    /** What an account gains by a step for which it pays no gas. */
    async function gainOf(account, step: () => Promise<unknown>): Promise<bigint> {
      const before = await system.balanceOf(account);
      await step();
      return (await system.balanceOf(account)) - before;
    }
    const unlockAll = async () => {
      await system.chain.advanceTime("1d");
      await system.zerem.unlockAll();
    };
    const eventsOf = (receipt, event: string) =>
      receipt.logs
        .filter(({ address }) => address === system.router.target)
        .map((log) => system.router.interface.parseLog(log))
        .filter((log) => log.name === event)
        .map(({ args }) => [...args]);

    it("pays a small message at once, and a large one through a lock", async () => {
      const { arrive, bob } = system;
      expect(await gainOf(bob, () => arrive(bob, 999n))).to.equal(999n);
      expect(await gainOf(bob, () => arrive(bob, 1_000n))).to.equal(0n);
      expect(await gainOf(bob, unlockAll)).to.equal(1_000n);
    });

    it("names the message's recipient in Hyperlane's event, and not the escrow", async () => {
      const { arrive, bob } = system;
      expect(eventsOf(await arrive(bob, 5_000n), "ReceivedTransferRemote")).to.deep.equal([[1n, word(bob), 5_000n]]);
    });

    it("limits the local amount of a route that scales", async () => {
      const { chain, bob } = system;
      const { arrive, zerem } = await deployRoute(chain, name, { scale: 1_000n });
      await arrive(bob, 999n);
      await arrive(bob, 1_000n);
      expect((await zerem.listLocks()).map(({ balance }) => balance)).to.deep.equal([1_000n]);
    });

    it("pays recovery in place of zero and of Zerem, and takes a message of nothing", async () => {
      const { arrive, zerem, recovery, bob } = system;
      for (const to of [ZeroAddress, zerem.address]) {
        expect(await gainOf(recovery, () => arrive(to, 100n))).to.equal(100n);
        expect(await gainOf(recovery, () => arrive(to, 5_000n))).to.equal(0n);
      }
      expect(await gainOf(recovery, unlockAll)).to.equal(10_000n);
      expect(await gainOf(bob, () => arrive(bob, 0n))).to.equal(0n);
    });

    it("lets a thief keep the budget, and recovers the rest", async () => {
      const { forge, arrive, router, collateral, token, balanceOf, recovery, bob, carol } = system;
      const backing = () => (isSynthetic ? router.totalSupply() : balanceOf(router));
      const before = await backing();
      const stolen = await gainOf(carol, async () => {
        for (const amount of [800n, 800n, 800n, 800n, 900_000n]) await forge(carol, amount);
        expect(await gainOf(recovery, () => recoverLocks(system, [1, 2]))).to.equal(900_800n);
        await unlockAll();
      });
      expect(stolen).to.equal(2_400n);

      if (isSynthetic) await router.connect(recovery).burnRecovered(900_800n);
      else if (token === NATIVE) await recovery.sendTransaction({ to: router.target, value: 900_800n });
      else await collateral.connect(recovery).transfer(router, 900_800n);
      expect(await backing()).to.equal(isSynthetic ? before + stolen : before - stolen);
      expect(await gainOf(bob, () => arrive(bob, 500n))).to.equal(500n);
    });

    it("routes a fee, and locks it during a halt", async () => {
      const { depart, zerem, guardian } = system;
      const fees = await chargeFees(system);
      const receipt = await (await depart(100n, FEE)).wait();
      expect(eventsOf(receipt, "PaidWithoutMessage")).to.deep.equal([[fees.address, FEE]]);
      expect(await system.balanceOf(fees)).to.equal(FEE);

      await zerem.connect(guardian).haltAll();
      expect(await gainOf(fees, () => depart(100n, FEE))).to.equal(0n);
      expect(await zerem.getLock(1)).to.include({ beneficiary: fees.address, balance: FEE });
    });

    if (name !== "HypNative") {
      it("lets a fee hook take only what the sender has just paid it", async () => {
        const { chain, router, depart, token, alice } = system;
        const hook = await chain.deploy(artifacts().GreedyHook, token);
        await router.setHook(hook);
        await router.setFeeHook(hook);
        if (isSynthetic) await router.connect(alice).approve(router, 70n);
        const kept = await gainOf(router, async () => {
          await depart(100n);
          await hook.take(router);
        });
        expect([kept, await system.balanceOf(hook)]).to.deep.equal([isSynthetic ? 0n : 100n, 70n]);
      });
    }

    it("has no function that moves funds during haltAll", async () => {
      const { chain, zerem, abi, token, router, collateral, forge, depart, provide, paying } = system;
      const { deployer, alice, bob, recovery } = system;
      const fees = await chargeFees(system);
      const bridge = isSynthetic ? undefined : await allowBridge(system);
      if (isSynthetic) await router.connect(alice).transfer(recovery, 100n);
      else await provide(50_000n);
      await router.connect(alice).approve(bob, 100n);

      const [byAlice, byBob] = [router.connect(alice), router.connect(bob)];
      const tries = {
        handle: [() => forge(bob, 500n), () => forge(bob, 50_000n), () => forge(ZeroAddress, 500n)],
        transferRemote: () => depart(100n, FEE),
        transfer: () => byAlice.transfer(bob, 100n),
        transferFrom: () => byBob.transferFrom(alice, bob, 100n),
        approve: () => byAlice.approve(bob, 100n),
        increaseAllowance: () => byAlice.increaseAllowance(bob, 100n),
        decreaseAllowance: () => byAlice.decreaseAllowance(bob, 100n),
        setHook: () => router.setHook(fees),
        setFeeHook: () => router.setFeeHook(token === NATIVE ? ZeroAddress : bob),
        setFeeRecipient: () => router.setFeeRecipient(bob),
        setInterchainSecurityModule: () => router.setInterchainSecurityModule(fees),
        enrollRemoteRouter: () => router.enrollRemoteRouter(3, word(bob)),
        enrollRemoteRouters: () => router.enrollRemoteRouters([3], [word(bob)]),
        unenrollRemoteRouter: () => router.unenrollRemoteRouter(FAR),
        unenrollRemoteRouters: () => router.unenrollRemoteRouters([FAR]),
        "setDestinationGas(uint32,uint256)": () => router["setDestinationGas(uint32,uint256)"](FAR, 1),
        "setDestinationGas((uint32,uint256)[])": () => router["setDestinationGas((uint32,uint256)[])"]([[FAR, 1]]),
        transferOwnership: () => router.transferOwnership(bob),
        renounceOwnership: () => router.renounceOwnership(),
      };
      const reasons = { initialize: "the proxy has been initialized, as is checked below" };

      if (isSynthetic) {
        tries.burnRecovered = () => router.connect(recovery).burnRecovered(100n);
      } else {
        Object.assign(tries, {
          withdraw: () => byAlice.withdraw(500n, bob, alice),
          redeem: () => byAlice.redeem(500n, bob, alice),
          redeemOrLock: [() => byAlice.redeemOrLock(500n, bob), () => byAlice.redeemOrLock(50_000n, bob)],
          rebalance: () => router.rebalance(FAR, 500n, bridge),
          donate: () => byAlice.donate(100n, paying(100n)),
          // The native router takes no value by these two, and so no deposit.
          mint: () => byAlice.mint(token === NATIVE ? 0n : 100n, alice),
          "deposit(uint256,address)": () => byAlice["deposit(uint256,address)"](token === NATIVE ? 0n : 100n, alice),
          addBridge: () => router.addBridge(FAR, bob),
          removeBridge: () => router.removeBridge(FAR, bridge),
          approveTokenForBridge: () => router.approveTokenForBridge(collateral, bridge),
          addRebalancer: () => router.addRebalancer(bob),
          removeRebalancer: () => router.removeRebalancer(deployer),
          setRecipient: () => router.setRecipient(FAR, word(bob)),
          removeRecipient: () => router.removeRecipient(FAR),
        });
      }
      if (token === NATIVE) {
        tries["deposit(address)"] = () => provide(100n);
        tries.receive = () => alice.sendTransaction({ to: router.target, value: 100n });
      }
      await expectNoExitDuringHalt({ chain, zerem, abi, token, vaults: [router.target], tries, reasons });

      const metadata = isSynthetic ? [BRIDGED, "", ""] : [];
      await expectRevert(byBob.initialize(...metadata, ZeroAddress, ZeroAddress, bob), "already initialized");
    });

    if (isSynthetic) {
      it("mints honest messages after any number of forged ones", async () => {
        const { forge, arrive, router, thief, bob } = system;
        const most = await router.MAX_MINT();
        const fillsSupply = MaxUint256 - (await router.totalSupply());
        for (const amount of [fillsSupply, most + 1n])
          await expectRevert(forge(thief, amount), "ZeremMintTooLarge(uint256)");
        for (let count = 0; count < 40; count++) await forge(thief, most);

        expect((MaxUint256 - (await router.totalSupply())) / most > 2n ** 127n).to.equal(true);
        expect(await gainOf(bob, () => arrive(bob, 500n))).to.equal(500n);
        await arrive(bob, 5_000n);
        await recoverLocks(system, range(1, 40));
        expect(await gainOf(bob, unlockAll)).to.equal(5_000n);
        expect(await router.balanceOf(thief)).to.equal(0n);
      });

      it("lets only recovery burn with no claim", async () => {
        await expectRevert(system.router.connect(system.alice).burnRecovered(1n), "ZeremNotRecovery(address)");
      });

      it("gives no credit for a burn", async () => {
        const { depart, zerem, token } = await deployRoute(system.chain, name, { policy: { inflowCredit: "1h" } });
        await depart(1_000n);
        expect(await zerem.contract.instantAvailable(token)).to.equal(2_400n);
      });
      return;
    }

    it("delivers an honest message that found the collateral locked, once that is back", async () => {
      const { forge, arrive, mailbox, router, collateral, token, thief, recovery, bob } = system;
      await forge(thief, BRIDGED);
      await rejection(arrive(bob, 500n), Error, "revert");

      await recoverLocks(system, [1]);
      if (token === NATIVE) await recovery.sendTransaction({ to: router.target, value: BRIDGED });
      else await collateral.connect(recovery).transfer(router, BRIDGED);
      expect(await gainOf(bob, () => mailbox.processNextInboundMessage())).to.equal(500n);
    });

    it("pays ERC-4626's exits out of the budget, or reverts", async () => {
      const { router, provide, alice, bob } = system;
      await provide(50_000n);
      const byAlice = router.connect(alice);
      const limits = () => Promise.all([router.maxWithdraw(alice), router.maxRedeem(alice)]);
      expect(await limits()).to.deep.equal([999n, 999n]);
      await expectRevert(byAlice.withdraw(1_000n, bob, alice), "more than max");
      await expectRevert(byAlice.redeem(1_000n, bob, alice), "more than max");

      expect(await gainOf(bob, () => byAlice.withdraw(999n, bob, alice))).to.equal(999n);
      expect(await gainOf(bob, () => byAlice.redeem(999n, bob, alice))).to.equal(999n);
      expect(await limits()).to.deep.equal([402n, 402n]);
      await expectRevert(byAlice.withdraw(500n, bob, alice), "more than max");

      await system.zerem.tighten(system.token, { lockThreshold: 0n });
      expect(await limits()).to.deep.equal([0n, 0n]);
    });

    it("lets a provider leave with any amount through a lock, but only with its own shares", async () => {
      const { router, provide, alice, bob } = system;
      await provide(50_000n);
      await expectRevert(router.connect(bob).redeemOrLock(1n, bob), "burn amount exceeds balance");
      expect(await gainOf(bob, () => router.connect(alice).redeemOrLock(50_000n, bob))).to.equal(0n);
      expect([await router.totalAssets(), await router.totalSupply()]).to.deep.equal([0n, 0n]);
      expect(await gainOf(bob, unlockAll)).to.equal(50_000n);
    });

    it("rebalances out of the budget, or reverts", async () => {
      const { router, bob } = system;
      const bridge = await allowBridge(system);
      await expectRevert(router.connect(bob).rebalance(FAR, 800n, bridge), "Only Rebalancer");
      await expectRevert(router.rebalance(FAR, 1_000n, bridge), "ZeremNotInstant(address,address,uint256)");
      for (let count = 0; count < 3; count++) {
        const receipt = await (await router.rebalance(FAR, 800n, bridge)).wait();
        expect(eventsOf(receipt, "PaidWithoutMessage")).to.deep.equal([[bridge.address, 800n]]);
      }
      await expectRevert(router.rebalance(FAR, 800n, bridge), "ZeremNotInstant(address,address,uint256)");
      expect(await system.balanceOf(bridge)).to.equal(2_400n);
    });

    it("gives credit for transfers and for liquidity, and none for a gift", async () => {
      const route = await deployRoute(system.chain, name, { policy: { inflowCredit: "1d" } });
      await route.depart(300n);
      await route.provide(200n);
      await route.router.connect(system.alice).donate(50n, route.paying(50n));
      expect(await route.zerem.contract.instantAvailable(route.token)).to.equal(2_900n);
    });

    if (name === "HypNative") {
      // The hook in `rebalance` casts a function's type, which each code generator does in its own way.
      it("limits rebalancing when compiled through the IR", async () => {
        const { chain, deployer } = system;
        const { ZeremHypNative: guarded } = build([ours(name)], {
          ...TOOLCHAIN,
          settings: { viaIR: true },
        });
        const { router, zerem } = await deployRoute(chain, name, { guarded });
        const bridge = await allowBridge({ chain, router, deployer });
        await router.rebalance(FAR, 800n, bridge);
        expect(await zerem.contract.instantAvailable(NATIVE)).to.equal(1_600n);
        await expectRevert(router.rebalance(FAR, 1_000n, bridge), "ZeremNotInstant(address,address,uint256)");
      });

      it("pays a smart wallet, and keeps the funds of one that refuses in a lock", async () => {
        const { chain, arrive, zerem } = system;
        const [wallet, refusing] = [await chain.receivers.proxy(), await chain.receivers.reverting()];
        expect(await gainOf(wallet, () => arrive(wallet, 500n))).to.equal(500n);
        await arrive(refusing, 500n);
        expect(await zerem.getLock(1)).to.include({ beneficiary: refusing.address, balance: 500n });
      });
    }
  });
}

import { expect } from "chai";
import { concat, dataSlice, toBeHex, ZeroAddress } from "ethers";
import { NATIVE } from "../../../lib/index.ts";
import { POLICY } from "../../support/chain.ts";
import { useTwoChains } from "../support/verifying.ts";
import { artifacts, BRIDGED, FAR, NEAR, ROUTERS, word } from "./system.ts";

/** A message's amount is three times the far token's, and seven times the near one's. */
const [FAR_SCALE, NEAR_SCALE] = [3n, 7n];

async function deployMailbox(chain, domain: number, remoteDomain: number) {
  const mailbox = await chain.deploy(artifacts().MockMailbox, domain);
  // The mock insists on one. The tests carry its messages to the other chain themselves.
  await mailbox.addRemoteMailbox(remoteDomain, await chain.deploy(artifacts().MockMailbox, remoteDomain));
  return mailbox;
}

async function deployRoute(name: string, chain, source) {
  const { deployer } = chain.accounts;
  const [mailbox, farMailbox] = [await deployMailbox(chain, NEAR, FAR), await deployMailbox(source, FAR, NEAR)];
  const there = await source.deploy(artifacts().HypERC20, 18, FAR_SCALE, 1, farMailbox);
  await there.initialize(BRIDGED, "Far", "FAR", ZeroAddress, ZeroAddress, deployer);

  const { ProxyAdmin, TransparentUpgradeableProxy, [name]: plain, [`Zerem${name}`]: guarded } = artifacts();
  const collateral = await chain.tokens.standard();
  const args = [...{ HypERC20Collateral: [collateral], HypNative: [], HypERC20: [18] }[name], NEAR_SCALE, 1, mailbox];
  const first = await chain.deploy(plain, ...args);
  const settings = [...(name === "HypERC20" ? [0, "Near", "NEAR"] : []), ZeroAddress, ZeroAddress, deployer.address];
  const admin = await chain.deploy(ProxyAdmin);
  const initialize = first.interface.encodeFunctionData("initialize", settings);
  const here = await chain.deploy(TransparentUpgradeableProxy, first, admin, initialize);

  const token = { HypERC20Collateral: collateral.address, HypNative: NATIVE, HypERC20: here.address }[name];
  const zerem = await chain.deployZerem({ senders: [here], policies: [{ token, ...POLICY }] });
  const implementation = await chain.deploy(guarded, ...args, zerem.address);
  await admin.upgrade(here, implementation);
  const router = implementation.attach(here.address);
  await router.enrollRemoteRouter(FAR, word(there));
  await there.enrollRemoteRouter(NEAR, word(here));

  await collateral.mint(deployer, BRIDGED);
  await collateral.approve(here, 2n * BRIDGED);
  if (name === "HypNative") await router["deposit(address)"](deployer, { value: BRIDGED });
  if (name === "HypERC20Collateral") await router.deposit(BRIDGED, deployer);
  return { zerem, here, there, router, implementation, mailbox, farMailbox };
}

for (const name of ROUTERS) {
  describe(`zerem verify on Zerem${name}`, () => {
    const system = useTwoChains("hyperlane", (chain, source) => deployRoute(name, chain, source));

    async function messageOf(sending) {
      const { logs } = await (await sending).wait();
      const events = logs.map((log) => system.farMailbox.interface.parseLog(log));
      return events.find((event) => event?.name === "Dispatch").args.message;
    }
    const send = (to, amount: bigint) => messageOf(system.there.transferRemote(NEAR, word(to), amount));
    const deliver = (message: string) => system.mailbox.process("0x", message);
    const withBody = (message: string, to, amount: bigint) =>
      concat([dataSlice(message, 0, 77), word(to), toBeHex(amount * FAR_SCALE, 32)]);

    it("calls honest transfers genuine, whether instant, locked, rounded or redirected", async () => {
      const { alice, zerem } = system;
      const genuine = [];
      for (const [to, amount] of [
        [alice, 100n],
        [alice, 100n],
        [alice, 50_000n],
        [ZeroAddress, 70n],
        [zerem, 7_000n],
      ]) {
        genuine.push(await deliver(await send(to, amount)));
      }
      await deliver(await send(alice, 2n)); // It pays nothing.
      await system.expectVerdicts({ genuine });
    });

    it("calls each change of a real message forged, and the real one genuine after them", async () => {
      const { alice, thief } = system;
      const real = await send(alice, 50_000n);
      const forged = [
        await deliver(withBody(real, thief, 50_000n)),
        await deliver(withBody(real, alice, 60_000n)),
        await deliver(withBody(real, alice, 10n)),
        await deliver(concat([real, "0x00"])),
      ];
      const genuine = [await deliver(real)];
      forged.push(await deliver(concat(["0x03", toBeHex(99, 4), dataSlice(real, 5)])));
      await system.expectVerdicts({ genuine, forged });
    });

    it("calls a message forged that the mailbox really sent, for a peer that a thief enrolled", async () => {
      const { source, here, router, farMailbox, thief } = system;
      await router.enrollRemoteRouter(FAR, word(thief));
      const dispatch = farMailbox.connect(source.accounts.thief)["dispatch(uint32,bytes32,bytes)"];
      const message = await messageOf(dispatch(NEAR, word(here), concat([word(thief), toBeHex(700, 32)])));
      await system.expectVerdicts({ forged: [await deliver(message)] });
    });

    it("calls fees and withdrawals of liquidity unverified", async () => {
      const { chain, router, deployer, bob } = system;
      const genuine = [await deliver(await send(deployer, 700n))];
      await router.setFeeRecipient(await chain.deploy(artifacts().LinearFee, await router.token(), 10n, 1n, deployer));
      const unverified = [await router.transferRemote(FAR, word(bob), 100n, { value: name === "HypNative" ? 110 : 0 })];
      if (name !== "HypERC20") {
        unverified.push(await router.withdraw(50n, bob, deployer), await router.redeemOrLock(50_000n, bob));
      }
      await system.expectVerdicts({ genuine, unverified });
    });

    it("fails, and says why, if it is given the implementation and not the proxy", async () => {
      const { code, err } = await system.verify({ here: system.implementation });
      expect(code).to.equal(1);
      expect(err).to.contain("no counterpart of payouts.address");
    });
  });
}

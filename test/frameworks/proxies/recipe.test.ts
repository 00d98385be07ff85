// docs/proxies.md, step by step.
import { mkdirSync, writeFileSync } from "node:fs";
import { expect } from "chai";
import { POLICY, rejection, useSystem } from "../../support/chain.ts";
import { blocksOf } from "../../support/markdown.ts";
import { build } from "../support/build.ts";
import { expectNoExitDuringHalt } from "../support/halt.ts";
import { attach, deployProxy } from "../support/proxy.ts";
import { upgradeValidator } from "../support/upgrades.ts";

const TARGETS = ["test/frameworks/proxies/Banks.sol:BankV1", "frameworks/proxies/examples/BankV2.sol"];
const GUIDE_BANK = "cache/frameworks/Bank.sol";

describe("OpenZeppelin's validation", () => {
  let faultsOf;
  before(() => {
    mkdirSync("cache/frameworks", { recursive: true });
    writeFileSync(GUIDE_BANK, blocksOf("docs/integration.md").find(({ file }) => file === "contracts/Bank.sol").code);
    faultsOf = upgradeValidator([...TARGETS, GUIDE_BANK]);
  });

  for (const kind of ["uups", "transparent"]) {
    it(`passes the recipe for a ${kind} proxy`, () => expect(faultsOf("BankV1", "BankV2", kind)).to.equal(""));
  }

  it("passes ZeremParcels", () => expect(faultsOf("BankV1", "ParcelBank", "uups")).to.equal(""));

  it("refuses the guide's Bank", () => {
    expect(faultsOf("BankV1", "Bank", "transparent"))
      .to.contain("has a constructor")
      .and.contain("is immutable");
  });

  it("refuses ZeremReplaceable, which moves the storage", () => {
    expect(faultsOf("BankV1", "ReplaceableBank", "uups")).to.contain("Inserted");
  });
});

for (const kind of ["uups", "transparent"]) {
  describe(`a live ${kind} proxy`, () => {
    const system = useSystem(async (chain) => {
      const { BankV1, BankV2 } = build(TARGETS);
      const { alice, carol: admin } = chain.accounts;
      const token = await chain.tokens.standard();
      const proxy = await deployProxy(chain, kind, await chain.deploy(BankV1), admin);
      const bank = attach(BankV2, proxy.address, alice);
      await token.mint(alice, 101_000n);
      await token.connect(alice).approve(bank.address, 101_000n);
      await bank.deposit(token.address, 100_000n);

      const zerem = await chain.deployZerem({ policies: [{ token, ...POLICY }] });
      const next = await chain.deploy(BankV2, zerem.address);
      const withdraw = (amount) => bank.withdraw(token.address, alice.address, amount);
      return { token, bank, zerem, admin, next, withdraw, abi: BankV2.abi, upgrade: () => proxy.upgrade(next.address) };
    });

    /** Withdrawals fail because the proxy is no sender. */
    async function expectStopped() {
      const { data } = await rejection(system.withdraw(100n), Error);
      expect(system.zerem.contract.interface.parseError(data).name).to.equal("ZeremNotSender");
    }

    it("pays throughout, keeps its books, and then locks a large withdrawal", async () => {
      const { chain, token, bank, zerem, withdraw, upgrade, alice } = system;
      await zerem.initSenders([bank.address]);
      await withdraw(100n);
      await upgrade();
      await withdraw(100n);
      await withdraw(50_000n);
      expect(await bank.balances(token.address, alice.address)).to.equal(49_800n);
      expect(await token.balanceOf(alice)).to.equal(1_200n);

      await chain.advanceTime("1d");
      await zerem.unlock(1);
      expect(await token.balanceOf(alice)).to.equal(51_200n);
    });

    it("stops paying if it is upgraded before it is named", async () => {
      await system.upgrade();
      await expectStopped();
      await system.zerem.initSenders([system.bank.address]);
      await system.withdraw(100n);
    });

    it("stops paying until a queued change if its implementation was named", async () => {
      const { chain, zerem, bank, next } = system;
      await zerem.initSenders([next.address]);
      await system.upgrade();
      await expectStopped();

      await zerem.queueSender(bank.address, true);
      await chain.advanceTime((await zerem.getSettings()).configDelaySec);
      await zerem.applyChange(1);
      await system.withdraw(100n);
    });

    it("has no function that moves funds during haltAll", async () => {
      const { chain, token, bank, zerem, abi, withdraw, admin, thief } = system;
      await zerem.initSenders([bank.address]);
      await system.upgrade();
      const tries = {
        deposit: () => bank.deposit(token.address, 1_000n),
        withdraw: () => withdraw(100n),
        initialize: () => rejection(bank.initialize(thief.address), Error),
        transferOwnership: () => bank.connect(admin).transferOwnership(thief.address),
        renounceOwnership: () => bank.connect(admin).renounceOwnership(),
      };
      const reasons = { upgradeToAndCall: "whoever may upgrade can take Zerem out again, as the recipe says" };
      await expectNoExitDuringHalt({ chain, zerem, abi, token, vaults: [bank.address], tries, reasons });
    });
  });
}

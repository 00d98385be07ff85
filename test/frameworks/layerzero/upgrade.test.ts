import { expect } from "chai";
import { useSystem } from "../../support/chain.ts";
import { build } from "../support/build.ts";
import { upgradeValidator } from "../support/upgrades.ts";
import { SOURCE_EID, toBytes32 } from "./network.ts";
import { deployBridge, KINDS, tokens, UPGRADEABLE } from "./rig.ts";

/** LayerZero's own contracts pass only with these. */
const ALLOWED_FOR_LAYERZERO = ["constructor", "state-variable-immutable", "missing-initializer-call"];
const PROXIED = [KINDS.ZeremOFTUpgradeable, KINDS.ZeremOFTAdapterUpgradeable];

for (const openzeppelin of ["5.3.0", "4.8.3"]) {
  describe(`OpenZeppelin's validation of an OFT on OpenZeppelin ${openzeppelin}`, () => {
    let faultsOf;
    before(() => (faultsOf = upgradeValidator(UPGRADEABLE, { openzeppelin })));

    for (const { before, name } of PROXIED) {
      it(`passes the upgrade of ${before}`, () => {
        expect(faultsOf(before, name, "transparent", ALLOWED_FOR_LAYERZERO)).to.equal("");
      });

      it(`with nothing allowed, finds in ${name} just what it finds in ${before}`, () => {
        const findings = (contract) =>
          faultsOf(before, contract, "transparent").replace(/:\d+:/g, ":").replaceAll(contract, "");
        expect(findings(before))
          .to.contain("has a constructor")
          .and.contain("immutable")
          .and.contain("Missing initializer");
        expect(findings(name)).to.equal(findings(before));
      });
    }

    it("refuses an upgrade that drops storage", () => {
      expect(faultsOf("OFTBefore", "AdapterAfter", "transparent", ALLOWED_FOR_LAYERZERO)).to.contain("Deleted");
    });
  });
}

for (const kind of PROXIED) {
  describe(`a live proxy of ${kind.before}`, () => {
    const system = useSystem((chain) =>
      deployBridge(chain, kind, { beforeUpgrade: ({ send }) => send(chain.accounts.bob, 50_000) }),
    );

    it("keeps its state in the upgrade, and locks what it paid at once before", async () => {
      const { zerem, oft, token, source, send, admin, bob } = system;
      const state = [await oft.mark(), await oft.owner(), await oft.peers(SOURCE_EID), await oft.zerem()];
      expect(state).to.deep.equal([7n, admin.address, toBytes32(source), zerem.address]);
      await send(bob, 50_000);
      expect(await token.balanceOf(bob.address)).to.equal(tokens(50_000));
      expect((await zerem.getLock(1)).balance).to.equal(tokens(50_000));
    });
  });
}

describe("the plain OFTs", () => {
  it("compile with solc 0.8.20 and OpenZeppelin 4.8", () => {
    const targets = ["OFT4", "Adapter4"].map((name) => `test/frameworks/layerzero/Plain4.sol:${name}`);
    const built = Object.values(build(targets, { solc: "0.8.20", openzeppelin: "4.8.3" }));
    expect(built.filter(({ bytecode }) => bytecode !== "0x")).to.have.length(2);
  });
});

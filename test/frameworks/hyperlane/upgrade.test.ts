import { expect } from "chai";
import { requirePackage } from "../support/build.ts";
import { upgradeValidator } from "../support/upgrades.ts";
import { FIXTURES, ours, ROUTERS, theirs, TOOLCHAIN } from "./system.ts";

/** What Hyperlane's own routers need, since they carry none of OpenZeppelin's annotations. */
const ALLOWED = ["constructor", "state-variable-immutable", "missing-initializer-call"];

describe("OpenZeppelin's validation of an upgrade from Hyperlane's router", () => {
  let faultsOf;
  before(() => {
    requirePackage("@openzeppelin/upgrades-core").silenceWarnings();
    faultsOf = upgradeValidator([...ROUTERS.flatMap((name) => [theirs(name), ours(name)]), FIXTURES], TOOLCHAIN);
  });

  for (const name of ROUTERS) {
    it(`passes Zerem${name}, and finds nothing in it that Hyperlane's own lacks`, () => {
      expect(faultsOf(name, `Zerem${name}`, "transparent", ALLOWED)).to.equal("");
      expect(faultsOf(name, `Zerem${name}`, "transparent")).to.equal(faultsOf(name, name, "transparent"));
    });
  }

  it("refuses a router whose storage has moved", () => {
    expect(faultsOf("HypNative", "Shifted", "transparent", ALLOWED)).to.contain("Inserted `first`");
  });
});

import assert from "node:assert/strict";
import { findUncovered } from "../../scripts/prove/coverage.ts";
import { Program } from "../../scripts/prove/program.ts";

describe("the prover's coverage", () => {
  it("names each library function that the core calls and no proof does, overloads apart", () => {
    const core = new Program({
      "contracts/libraries/L.sol": `library L {
        function f(uint256) internal pure { inner(); }
        function f(bool) internal pure {}
        function inner() internal pure {}
      }`,
      "contracts/Core.sol": `import "./libraries/L.sol";
        contract Core { function run() external pure { L.f(1); L.f(true); } }`,
    });
    assert.deepEqual(findUncovered(core, new Set(["L.f(uint256)"])), [
      "contracts/Core.sol:2: `L.f`: no proof calls L.f(bool)",
    ]);
  });
});

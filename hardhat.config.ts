import { fileURLToPath } from "node:url";
import hardhatEthers from "@nomicfoundation/hardhat-ethers";
import hardhatChaiMatchers from "@nomicfoundation/hardhat-ethers-chai-matchers";
import hardhatIgnition from "@nomicfoundation/hardhat-ignition-ethers";
import hardhatMocha from "@nomicfoundation/hardhat-mocha";
import hardhatNetworkHelpers from "@nomicfoundation/hardhat-network-helpers";
import { defineConfig } from "hardhat/config";

// The compiler comes from npm, so nothing is downloaded.
const solc = { version: "0.8.39", path: fileURLToPath(import.meta.resolve("solc/soljson.js")) };

const plain = { ...solc, settings: { evmVersion: "cancun", optimizer: { enabled: true, runs: 200 } } };

// Unoptimised, so that each opcode that a probe is written to try is in its code.
const probing = (evmVersion: string): typeof solc & { settings: object } => ({ ...solc, settings: { evmVersion } });

const fastest = { ...solc, settings: { ...plain.settings, optimizer: { enabled: true, runs: 1_000_000 } } };

// solc 0.8.39's default steps without the function specialiser ("F"), whose copies of functions add size and save no gas.
const optimizerSteps =
  "dfDvulfnTUtnIfxa[r]EscLMVcul[j]Trpeulxa[r]cLvifMCTUca[r]LSsTOtfDnca[r]IulcscCTUtvifMx[scCTUt]TOntnfDIulvifMjmul[jul]VcTOculjmul:fDnTOcmuO";

const compact = {
  ...solc,
  settings: {
    evmVersion: "cancun",
    viaIR: true,
    optimizer: { enabled: true, runs: 800, details: { yulDetails: { optimizerSteps } } },
  },
};

// One set of settings for both profiles, so that what is tested is what ships.
const profile = {
  compilers: [plain],
  overrides: {
    "contracts/Zerem.sol": compact,
    "contracts/ZeremEscrow.sol": compact,
    "bench/Bridges.sol": fastest,
    "lib/client/config/CancunProbe.sol": probing("cancun"),
    "lib/client/config/Create2Probe.sol": probing("paris"),
  },
  isolated: false,
};

export default defineConfig({
  plugins: [hardhatEthers, hardhatChaiMatchers, hardhatIgnition, hardhatMocha, hardhatNetworkHelpers],
  solidity: { profiles: { default: profile, production: profile } },
  test: {
    solidity: {
      fsPermissions: { readDirectory: ["test/releases", "node_modules/@safe-global/safe-contracts/build"] },
      fuzz: { seed: process.env.ZEREM_FUZZ_SEED ?? "0x5e3d" },
      // `npm run fuzz` sets the runs high enough for a million calls.
      invariant: {
        runs: Number(process.env.ZEREM_FUZZ_RUNS ?? 2),
        depth: 4_000,
        failOnRevert: true,
        shrinkRunLimit: 200,
      },
    },
  },
  paths: {
    ignition: "examples/ignition",
    sources: ["contracts", "mocks", "examples", "lib", "test/fixtures", "bench"],
    tests: { mocha: "test/contracts", solidity: "test/invariant" },
  },
});

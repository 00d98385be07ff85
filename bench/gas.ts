// `npm run bench`: whole-transaction gas through one minimal bridge. Fails if a target is missed, or if a figure differs
// from gas-snapshot.json; `-- --update` rewrites that instead.
import { readFileSync, writeFileSync } from "node:fs";
import { dataLength, parseEther, toQuantity, type ContractTransactionResponse } from "ethers";
import { formatTable } from "../lib/base/table.ts";
import { NATIVE, type PolicyConfig } from "../lib/index.ts";
import { createMockChain, type MockChain } from "../lib/testing/index.ts";
import { measureParcels, measureReleaser } from "./beside.ts";
import {
  BenchToken,
  BenchWallet,
  Crowd,
  PlainBridge,
  RateLimitedBridge,
  RouteBridge,
  SendBridge,
} from "./generated/contracts.ts";

interface Scenario {
  readonly name: string;
  readonly bridge: "plain" | "rateLimiter" | "route" | "send";
  readonly policy?: Partial<PolicyConfig>;
  /** What is deposited before each instant payout. */
  readonly inflow?: bigint;
  readonly shared?: boolean;
  readonly secondSender?: boolean;
  readonly toContract?: boolean;
  readonly openLocks?: number;
}

/** Gas by step, such as "instant, repeat". */
type Figures = Record<string, number>;

const [SMALL, LARGE] = [parseEther("100"), parseEther("500000")];
const CREDIT = { inflowCredit: "30d" };
const CROWDED = "Zerem, 10,000 locks open";
const SCENARIOS: Scenario[] = [
  { name: "no protection", bridge: "plain" },
  { name: "RateLimiter inline", bridge: "rateLimiter" },
  { name: "Zerem", bridge: "send" },
  { name: "Zerem by route", bridge: "route" },
  { name: "Zerem, to a contract", bridge: "send", toContract: true },
  { name: "Zerem, shared budget", bridge: "send", shared: true },
  { name: "Zerem, credit on", bridge: "send", policy: CREDIT, inflow: LARGE },
  { name: "Zerem, half from credit", bridge: "send", policy: CREDIT, inflow: SMALL / 2n },
  { name: "Zerem, credit used up", bridge: "send", policy: CREDIT },
  { name: "Zerem, credit and shared", bridge: "send", policy: CREDIT, inflow: LARGE, shared: true },
  { name: "Zerem, limits not round", bridge: "send", policy: { instantBudget: "1000000.000001" } },
  { name: "Zerem, second sender", bridge: "send", secondSender: true },
  { name: CROWDED, bridge: "send", openLocks: 10_000 },
];
const STEPS = ["instant", "lock", "unlock"].flatMap((step) => [`${step}, first`, `${step}, repeat`]);

async function measure(chain: MockChain, native: boolean, scenario: Scenario): Promise<Figures> {
  const recipient = scenario.toContract ? await chain.deploy(BenchWallet) : chain.accounts.alice;
  const erc20 = await chain.deploy(BenchToken);
  const token = native ? NATIVE : erc20.address;
  const zerem = await chain.deployZerem({
    policies: [{ token, lockThreshold: "250000", instantBudget: "1000000", ...scenario.policy }],
  });
  const crowd = await chain.deploy(Crowd);
  const bridge = await {
    plain: () => chain.deploy(PlainBridge),
    rateLimiter: () => chain.deploy(RateLimitedBridge),
    route: () => chain.deploy(RouteBridge, zerem.address),
    send: () => chain.deploy(SendBridge, zerem.address),
  }[scenario.bridge]();
  await zerem.initSenders(scenario.secondSender ? [crowd, bridge] : [bridge, crowd]);
  for (const { address } of [bridge, crowd, recipient]) {
    await erc20.mint(address, 10n ** 30n);
    await chain.provider.send("hardhat_setBalance", [address, toQuantity(10n ** 30n)]);
  }
  if (scenario.shared) await zerem.contract.shareBudget([token], 6 * 3_600);

  const figures: Figures = {};
  const twice = async (step: string, send: (use: number) => Promise<ContractTransactionResponse>): Promise<void> => {
    for (const [use, name] of ["first", "repeat"].entries()) {
      await chain.advanceTime(60);
      figures[`${step}, ${name}`] = Number((await (await send(use)).wait())?.gasUsed);
    }
  };
  const withdraw = (amount: bigint) => () => bridge.withdraw(token, recipient, amount);

  const before = scenario.openLocks ?? 0;
  for (let open = 0; open < before; open += 50)
    await crowd.openLocks(zerem.address, token, LARGE, 50, { gasLimit: 16_000_000 });
  await twice("instant", async () => {
    if (scenario.inflow) await crowd.recordInflow(zerem.address, token, scenario.inflow);
    return withdraw(SMALL)();
  });
  if (scenario.bridge === "plain" || scenario.bridge === "rateLimiter") return figures;

  await twice("lock", withdraw(LARGE));
  await chain.advanceTime("2d");
  await twice("unlock", (use) => zerem.contract.unlockFor(before + use + 1));
  const paid = await zerem.listLocks({ fromLockId: before + 1 });
  if (paid.map(({ status }) => status).join() !== "paid,paid")
    throw new Error(`${scenario.name} did not lock and pay twice`);
  return figures;
}

const results: Record<string, Record<string, Figures>> = {};
let codeSize = 0;
for (const hardfork of ["osaka", "amsterdam"]) {
  for (const asset of ["ERC-20", "native"]) {
    const table: Record<string, Figures> = (results[`${hardfork}, ${asset}`] = {});
    for (const scenario of SCENARIOS) {
      // A chain for each, so that every contract has the same address, and so the same calldata cost.
      const chain = await createMockChain({ hardfork, startTime: 1_800_000_000 });
      table[scenario.name] = await measure(chain, asset === "native", scenario);
      codeSize ||= dataLength(await chain.provider.getCode((await chain.deployZerem()).address));
      await chain.close();
    }

    const rows = Object.entries(table).map(([name, figures]) => {
      const over = (figures["instant, repeat"] ?? 0) - (table["no protection"]?.["instant, repeat"] ?? 0);
      return [
        name,
        ...[...STEPS.map((step) => figures[step]), over || undefined].map((gas) => gas?.toLocaleString("en-US") ?? ""),
      ];
    });
    console.log(`${formatTable([`${hardfork}, ${asset}`, ...STEPS, "instant, over"], rows, [1, 2, 3, 4, 5, 6, 7])}\n`);
  }
}
for (const hardfork of ["osaka", "amsterdam"]) {
  const table = { releaser: await measureReleaser(hardfork), parcels: await measureParcels(hardfork) };
  results[`${hardfork}, beside the core`] = table;
  const rows = Object.entries(table).flatMap(([name, figures]) =>
    Object.entries(figures).map(([step, gas]) => [`${name}: ${step}`, gas.toLocaleString("en-US")]),
  );
  console.log(`${formatTable([`${hardfork}, ERC-20`, "gas"], rows, [1])}\n`);
}
console.log(`Zerem's code is ${codeSize.toLocaleString("en-US")} of 24,576 bytes.\n`);

/** Osaka, repeat use. */
function gasOf(asset: string, name: string, step: string): number {
  return results[`osaka, ${asset}`]?.[name]?.[`${step}, repeat`] ?? Infinity;
}

function checkTarget(asset: string, name: string, step: string, target: number): void {
  const unprotected = step === "instant" ? gasOf(asset, "no protection", step) : 0;
  const figure = gasOf(asset, name, step) - unprotected;
  const met = figure <= target;
  const what = step === "instant" ? "instant overhead" : step;
  console.log(`${met ? "met   " : "MISSED"} ${asset}, ${name}: ${what} ${figure} of ${target}`);
  if (!met) process.exitCode = 1;
}

// A deployment that uses neither sharing nor credit may pay 200 more than it did on version 1.
const VERSION_1 = {
  "ERC-20": { instant: 13_750, lock: 98_438, unlock: 93_972 },
  native: { instant: 13_824, lock: 102_846, unlock: 91_796 },
};
for (const [asset, steps] of Object.entries(VERSION_1)) {
  for (const [step, gas] of Object.entries(steps)) {
    for (const name of ["Zerem", CROWDED]) checkTarget(asset, name, step, gas + 200);
  }
  checkTarget(asset, "Zerem, shared budget", "instant", 22_000);
  for (const name of ["Zerem, credit on", "Zerem, half from credit", "Zerem, credit used up"]) {
    checkTarget(asset, name, "instant", 24_000);
  }
}

const snapshot = new URL("gas-snapshot.json", import.meta.url);
const current = `${JSON.stringify({ codeSize, ...results }, null, 2)}\n`;
if (process.argv.includes("--update")) {
  writeFileSync(snapshot, current);
} else if (readFileSync(snapshot, "utf8") !== current) {
  console.error("\nThe figures differ from bench/gas-snapshot.json. If that is meant, run: npm run bench -- --update");
  process.exitCode = 1;
}

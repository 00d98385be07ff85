// `npm run coverage:contracts`: fails under 100% of the lines of contracts/. scripts/test.ts measures those of lib/.
import { execFileSync } from "node:child_process";
import { globSync, readFileSync, rmSync } from "node:fs";

const REPORT = "coverage/lcov.info";

rmSync(REPORT, { force: true });
const tests = globSync("test/contracts/**/*.test.ts");
execFileSync("hardhat", ["--config", "scripts/coverage.config.ts", "test", "mocha", "--coverage", ...tests], {
  stdio: "inherit",
});

const records = readFileSync(REPORT, "utf8").split("end_of_record");
// Files without a function body have no line to cover, and no record.
const files = globSync("contracts/**/*.sol").filter((file) => !file.includes("interfaces"));
const gaps = files.flatMap((file) => {
  const record = records.find((text) => new RegExp(`^SF:(.*/)?${file}$`, "m").test(text));
  if (record === undefined) return [`${file} was not measured`];
  return [...record.matchAll(/^DA:(\d+),0/gm)].map(([, line]) => `${file}:${line} is not covered`);
});
if (gaps.length > 0) throw new Error(gaps.join("\n"));
console.log(`Every line of the ${files.length} source files of contracts/ is covered.`);

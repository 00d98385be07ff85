// `npm run coverage`: fails under 100% of the lines of contracts/, or under 95% of those of lib/.
import { execSync } from "node:child_process";
import { globSync, readFileSync } from "node:fs";

const LIB = '--all --include "lib/**/*.ts" --exclude "lib/generated/**" --reports-dir coverage/lib';
const TESTS_OF_LIB = "test/{base,math,pure,rpc,client,verify,testing,backtest,keeper,cli}/**/*.test.ts";

function run(command: string): void {
  execSync(command, { stdio: "inherit" });
}

function checkContracts(): void {
  const records = readFileSync("coverage/lcov.info", "utf8").split("end_of_record");
  // Files without a function body have no line to cover, and no record.
  const files = globSync("contracts/**/*.sol").filter((file) => !file.includes("interfaces"));
  const gaps = files.flatMap((file) => {
    const record = records.find((text) => new RegExp(`^SF:(.*/)?${file}$`, "m").test(text));
    if (record === undefined) return [`${file} was not measured`];
    return [...record.matchAll(/^DA:(\d+),0/gm)].map(([, line]) => `${file}:${line} is not covered`);
  });
  if (gaps.length > 0) throw new Error(gaps.join("\n"));
  console.log(`Every line of the ${files.length} source files of contracts/ is covered.`);
}

run(`hardhat test mocha --coverage ${globSync("test/contracts/**/*.test.ts").join(" ")}`);
checkContracts();

// That left instrumented artifacts behind.
run("hardhat build");
// The report is a step of its own, so that its table does not bury a test that failed.
run(`c8 ${LIB} --reporter none mocha --parallel --jobs 2 --reporter dot "${TESTS_OF_LIB}"`);
run(`c8 report ${LIB} --reporter text --check-coverage --lines 95`);

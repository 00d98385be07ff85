import { checkIntegration } from "zerem/testing";
import { bridgeAdapter } from "./adapter.ts";

const report = await checkIntegration(bridgeAdapter);
console.log(report.toString());
process.exitCode = report.ok ? 0 : 1;

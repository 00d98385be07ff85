// Run by Jest in another project, beside chain.ts.
import { expect, it, jest } from "@jest/globals";
import { checkIntegration } from "zerem/testing";
import { TraitBank, unsupported } from "./bank.js";

it("finds the one hole in a protocol, under fake timers", async () => {
  jest.useFakeTimers();
  const report = await checkIntegration({
    deploy: ({ chain, zerem }) => chain.deploy(TraitBank, zerem.address, "skips Zerem for old deposits"),
    async deposit(bank, { token, from, amount }) {
      await bank.connect(from).deposit(token satisfies `0x${string}`, amount);
      return amount;
    },
    withdraw: (bank, { token, from, to, amount }) => bank.connect(from).withdraw(token, to, amount),
    unsupported,
  });
  expect(report.failures).toMatchObject([{ kind: "standard", scenario: "shortcuts", code: "bypassed" }]);
  expect(report.coverage.uncalled).toContain("borrow(address,address,uint256)");
});

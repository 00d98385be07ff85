import { MaxUint256 } from "ethers";
import { checkIntegration } from "zerem/testing";
import { FlashBorrower, Pool } from "../generated/contracts.ts";

const report = await checkIntegration({
  async deploy({ chain, zerem, token }) {
    const collateral = await chain.tokens.standard();
    const pool = await chain.deploy(Pool, zerem.address, token, collateral, chain.accounts.owner);
    return { address: pool.address, pool, collateral, borrower: await chain.deploy(FlashBorrower) };
  },
  async deposit({ pool }, { from, amount }) {
    const before = await pool.supplied(from);
    await pool.connect(from).supply(amount);
    return (await pool.supplied(from)) - before;
  },
  withdraw: ({ pool }, { from, to, amount }) => pool.connect(from).withdraw(to, amount),

  waysOut: {
    async borrow({ pool, collateral }, { from, to, amount }) {
      await collateral.mint(from, 2n * amount);
      await collateral.connect(from).approve(pool, MaxUint256);
      await pool.connect(from).pledge(2n * amount);
      return pool.connect(from).borrow(to, amount);
    },
  },
  waysIn: { repay: ({ pool }, { from, amount }) => pool.connect(from).repay(amount) },
  loops: { flashLoan: ({ pool, borrower }, { amount }) => borrower.run(pool, amount) },

  unsupported: ["native"],
});

console.log(report.toString());
process.exitCode = report.ok ? 0 : 1;

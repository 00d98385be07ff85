import { Interface } from "ethers";
import { NATIVE } from "zerem";
import { checkIntegration } from "zerem/testing";
import { Teller } from "../generated/contracts.ts";

const payee = new Interface(["function onPaid(address token, address from, uint256 amount, bytes data)"]);

const report = await checkIntegration({
  deploy: ({ chain, zerem }) => chain.deploy(Teller, zerem.address),
  async deposit(teller, { token, from, amount }) {
    const before = await teller.balances(token, from);
    await teller.connect(from).deposit(token, amount, { value: token === NATIVE ? amount : 0 });
    return (await teller.balances(token, from)) - before;
  },
  withdraw: (teller, { token, from, to, amount }) => teller.connect(from).withdraw(token, to, amount),

  waysThatTell: {
    payAndCall: {
      send: (teller, { token, from, to, amount, message }) =>
        teller.connect(from).payAndCall(token, to, amount, message),
      amountTold: (data) => payee.parseTransaction({ data })?.args.getValue("amount") as bigint | undefined,
    },
  },
});

console.log(report.toString());
process.exitCode = report.ok ? 0 : 1;

import { NATIVE } from "../../lib/index.ts";
import { RECEIVER_KINDS, TOKEN_KINDS } from "../../lib/testing/check/kinds.ts";
import { artifact } from "./chain.ts";

export const allBut = (...kinds) =>
  [...Object.keys(TOKEN_KINDS), ...RECEIVER_KINDS].filter((kind) => !kinds.includes(kind));

export const failuresOf = ({ failures }) =>
  failures.map(({ kind, way, scenario, code }) => [kind, way, scenario, code].filter(Boolean).join(" "));

const valueOf = (token, amount) => ({ value: token === NATIVE ? amount : 0 });

/** An adapter for a `TraitBank`, on the given kinds alone if any are given. */
export const bankAdapter = (trait, ...kinds) => ({
  deploy: ({ chain, zerem }) => chain.deploy(artifact("TraitBank", "test/fixtures/Banks.sol"), zerem.address, trait),
  deposit: async (bank, { token, from, amount }) => {
    const before = await bank.balances(from);
    await bank.connect(from).deposit(token, amount, valueOf(token, amount));
    return (await bank.balances(from)) - before;
  },
  withdraw: (bank, { token, from, to, amount }) => bank.connect(from).withdraw(token, to, amount),
  unsupported: kinds.length > 0 ? allBut(...kinds) : [],
});

export const LENDING = {
  waysOut: { borrow: (bank, { token, from, to, amount }) => bank.connect(from).borrow(token, to, amount) },
  waysIn: { repay: (bank, { token, from, amount }) => bank.connect(from).repay(token, amount, valueOf(token, amount)) },
  loops: { flashLoan: (bank, { token, from, amount }) => bank.connect(from).flashLoan(token, amount) },
};

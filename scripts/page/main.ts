// `npm run page`: serves the claim page for a local chain that has locks in every state.
import { once } from "node:events";
import { startAnvil } from "../../test/support/anvil.ts";
import { servePage } from "./serve.ts";
import { stageLocks } from "./stage.ts";

const chain = await startAnvil();
try {
  const page = await servePage((await stageLocks(chain)).config);
  console.log(`Locks in every state: ${page.url}?address=${chain.accounts.alice.address}`);
  console.log(`The deployment:       ${page.url}?view=status`);
  console.log(`To claim, add ${chain.url} to your wallet as chain 31337, and import this public test key:`);
  console.log(`${chain.keyOf("alice")}\nPress Ctrl-C to stop.`);
  await Promise.race([once(process, "SIGINT"), once(process, "SIGTERM")]);
  page.close();
} finally {
  await chain.close();
}

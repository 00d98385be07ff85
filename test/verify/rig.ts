import { deploymentOf } from "../../lib/client/client.ts";
import { FreshProvider } from "../../lib/testing/provider.ts";
import { createVerifier, toCheck, verifyOnce } from "../../lib/verify/index.ts";
import { useBridge } from "../support/bridging.ts";
import { intercepted } from "../support/chain.ts";
import { testClock } from "../support/clock.ts";

/** These only name nodes. `connect` answers for them in this process. */
export const NODES = ["a", "b", "c"].map((name) => `http://127.0.0.1:1/secret-key-of-${name}`);

/** A bridge, and verifiers of it. Set `faults[url]` or `faults.here` to a function as `intercepted` takes. */
export function useVerifying(options = {}) {
  const rig = useBridge(options);
  let started;
  beforeEach(() => {
    started = [];
    Object.assign(rig, { faults: {}, clock: testClock() });
  });
  afterEach(() => started.forEach((verifier) => verifier.close()));

  const nodeOf = (chain, name) =>
    new FreshProvider(intercepted(chain.provider, (...request) => rig.faults[name]?.(...request)));
  const optionsFor = (input, zerem = rig.zerem) => ({
    deployment: deploymentOf(zerem.connect(nodeOf(rig.chain, "here"))),
    check: toCheck(input),
    clock: rig.clock,
    connect: async (url) => nodeOf(rig.source, url),
  });

  rig.once = (input = rig.rule(NODES[0]), more = {}, zerem = undefined) =>
    verifyOnce({ ...optionsFor(input, zerem), patienceMs: 0, ...more });

  rig.start = (input = rig.rule(NODES[0]), state = {}) => {
    const run = { state, told: [], removed: [], bypassed: [], latest: new Map() };
    const onFindings = ({ removed, judged, bypassed }) => {
      for (const { key } of removed) run.latest.delete(key);
      for (const payout of judged) run.latest.set(payout.key, payout);
      run.told.push(...judged);
      run.removed.push(...removed);
      run.bypassed.push(...bypassed);
    };
    const verifier = createVerifier({ ...optionsFor(input), state, onFindings });
    started.push(verifier);
    const payouts = () =>
      [...run.latest.values()].sort((a, b) => a.blockNumber - b.blockNumber || a.logIndex - b.logIndex);
    return Object.assign(run, {
      verifier,
      reasons: () => payouts().map(({ reason }) => reason),
      problems: () => verifier.problems.map(({ message }) => message).join("\n"),
      /** Polls, and returns the status of each payout that this run has told of. */
      async read() {
        await verifier.catchUp({ patienceMs: 0 });
        return payouts().map(statusOf);
      },
    });
  };

  /** Lets `clockSkew` pass, and returns what a new verifier says. */
  rig.verdicts = async (input = undefined) => {
    await rig.pass();
    rig.last = rig.start(input);
    return rig.last.read();
  };

  /** Makes calls, given as a contract, a function's name and its arguments, in one transaction. */
  rig.together = (...calls) =>
    rig.gate.batch(
      calls.map(([contract]) => contract),
      calls.map(([contract, name, ...args]) =>
        contract.interface.encodeFunctionData(
          name,
          args.map((each) => each.address ?? each),
        ),
      ),
    );

  /** A fault that changes the answers to requests for logs. */
  rig.changingLogs = (chain, change) => async (method, params) =>
    method === "eth_getLogs" ? change(await chain.provider.send(method, params), params[0]) : undefined;
  return rig;
}

export const statusOf = ({ verdict, isPending }) => (isPending ? "pending" : verdict);

export function down() {
  throw Object.assign(new Error(`no route to ${NODES[0]}`), { code: -32000 });
}

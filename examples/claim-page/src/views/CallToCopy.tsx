import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Plan } from "../claiming/plans.ts";
import { explain } from "../errors.ts";
import type { Site } from "../site.ts";

/** The transaction, for a wallet that the page cannot reach. It is worked out and tried each time that this opens. */
export function CallToCopy({ site, plan }: { site: Site; plan: () => Promise<Plan> }): VNode {
  const [shown, setShown] = useState<Plan | string>("");
  const load = (event: Event): void => {
    if (!(event.currentTarget as HTMLDetailsElement).open) return;
    setShown("Checking with the chain…");
    plan().then(setShown, (error: unknown) => setShown(explain(error, site.protocol)));
  };

  return (
    <details onToggle={load}>
      <summary>Or copy the call into any wallet</summary>
      <div aria-live="polite">{typeof shown === "string" ? <p>{shown}</p> : <Fields site={site} plan={shown} />}</div>
    </details>
  );
}

function Fields({ site: { chain }, plan }: { site: Site; plan: Plan }): VNode {
  const { call, gas, sender, warning } = plan;
  return (
    <>
      <p>
        {warning} Send this transaction with no {chain.nativeSymbol} in it. It costs only gas.
      </p>
      <dl>
        <dt>Chain</dt>
        <dd>
          {chain.name} (chain ID {chain.id})
        </dd>
        <dt>From</dt>
        <dd>{sender ?? "any account"}</dd>
        <dt>To</dt>
        <dd>
          <code>{call.to}</code>
        </dd>
        <dt>Data</dt>
        <dd>
          <code>{call.data}</code>
        </dd>
        <dt>Gas limit</dt>
        <dd>{String(gas)}</dd>
      </dl>
    </>
  );
}

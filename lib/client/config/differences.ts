// How a deployment differs from a configuration, and the calls that close each difference.
import { formatDuration, formatTime } from "../../base/units.ts";
import { toCall } from "../actions/encoding.ts";
import type { Call } from "../actions/types.ts";
import type { Deployment } from "../deployment.ts";
import type { Change, ChangeContent, Settings } from "../reading/state.ts";
import type { Policy, Setup, Sharing } from "./types.ts";

export type Role = "owner" | "resolver";

/** The next thing to do about a difference: a call by a role, or else only words. */
interface Step {
  readonly next: string;
  readonly by?: Role;
  readonly call?: Call;
}

export interface Difference extends Step {
  readonly field: string;
  /** What the deployment has and what the file has, as words or as a change. Undefined for nothing. */
  readonly is: string | ChangeContent | undefined;
  readonly wanted: string | ChangeContent | undefined;
}

export interface Comparison {
  readonly deployment: Deployment;
  readonly settings: Settings;
  /** The changes that are queued. */
  readonly queued: readonly Change[];
  readonly time: bigint;
  /** Whether `initSenders` can still be called. */
  readonly mayInitSenders: boolean;
  /** Of the shared budget, even one that no token shares any more. */
  readonly sharedWindowSec: bigint | undefined;
  readonly setup: Setup;
  readonly sharedBudget: Sharing | undefined;
}

/** The differences, in the order in which their calls must be made. */
export function findDifferences(comparison: Comparison): Difference[] {
  return new Differ(comparison).find();
}

const without = <T>(items: readonly T[], others: readonly T[]): T[] => items.filter((item) => !others.includes(item));

/** Equal for two changes that do the same. */
function identify(content: ChangeContent): string {
  switch (content.kind) {
    case "policy": {
      const { token, limits, schedule } = content.policy;
      const { lockThreshold, instantBudget, budgetWindowSec, inflowCreditSec } = limits;
      const curve = identify({ kind: "defaultSchedule", schedule });
      return [token, lockThreshold, instantBudget, budgetWindowSec, inflowCreditSec, curve].join();
    }
    case "sender":
      return [content.account, content.allowed].join();
    case "defaultSchedule":
      return [
        content.schedule.unlockDelaySec,
        content.schedule.unlockPeriodSec,
        content.schedule.unlockExponent,
      ].join();
    case "gasStipend":
      return String(content.gasStipend);
    case "sharedBudget": {
      const { tokens, windowSec } = content.sharedBudget;
      return tokens.length === 0 ? "none" : [windowSec, ...tokens.toSorted()].join();
    }
  }
}

const isSame = (a: ChangeContent, b: ChangeContent): boolean => a.kind === b.kind && identify(a) === identify(b);

function queueingOf(content: ChangeContent): [name: string, ...args: unknown[]] {
  switch (content.kind) {
    case "policy":
      return ["queuePolicy", content.policy];
    case "sender":
      return ["queueSender", content.account, content.allowed];
    case "defaultSchedule":
      return ["queueDefaultSchedule", content.schedule];
    case "gasStipend":
      return ["queueGasStipend", content.gasStipend];
    case "sharedBudget":
      return ["queueSharedBudget", content.sharedBudget.tokens, content.sharedBudget.windowSec];
  }
}

/** Whether `tighten` gets from one policy to the other. */
function isTightening(from: Policy, to: Policy): boolean {
  const { lockThreshold, instantBudget } = to.limits;
  const tightened = { ...from, limits: { ...from.limits, lockThreshold, instantBudget } };
  const lowers = lockThreshold <= from.limits.lockThreshold && instantBudget <= from.limits.instantBudget;
  return lowers && isSame({ kind: "policy", policy: tightened }, { kind: "policy", policy: to });
}

class Differ {
  readonly #comparison: Comparison;
  readonly #found: Difference[] = [];
  /** The queued changes that the file asks for. */
  readonly #wantedChanges: Change[] = [];
  /** The tokens that will have a policy once the calls so far are made. */
  readonly #listed: string[];

  constructor(comparison: Comparison) {
    this.#comparison = comparison;
    this.#listed = comparison.settings.policies.map(({ token }) => token);
  }

  find(): Difference[] {
    const { settings, setup, queued } = this.#comparison;
    this.#compareFixed();
    this.#comparePolicies();
    this.#compareSharing();
    this.#compareSenders();
    this.#compare(
      "defaultSchedule",
      { kind: "defaultSchedule", schedule: settings.defaultSchedule },
      { kind: "defaultSchedule", schedule: setup.defaultSchedule },
    );
    this.#compare(
      "gasStipend",
      { kind: "gasStipend", gasStipend: settings.gasStipend },
      { kind: "gasStipend", gasStipend: setup.gasStipend },
    );
    this.#compareGuardians();
    this.#compareRole("owner", settings.owner, settings.pendingOwner, setup.owner);
    this.#compareRole("resolver", settings.liquidationResolver, settings.pendingResolver, setup.liquidationResolver);

    for (const change of without(queued, this.#wantedChanges)) {
      const next = "cancel it, or put it in the file";
      this.#found.push({ field: `queued change ${change.changeId}`, is: change, wanted: undefined, next });
    }
    return this.#found;
  }

  #compareFixed(): void {
    const { settings, setup } = this.#comparison;
    const wordsOf = ({
      recovery,
      configDelaySec,
      liquidationNoticeSec,
      maxHoldSec,
    }: Setup): Record<string, string> => ({
      recovery,
      configDelay: formatDuration(configDelaySec),
      liquidationNotice: formatDuration(liquidationNoticeSec),
      maxHold: formatDuration(maxHoldSec),
    });
    for (const [field, is] of Object.entries(wordsOf(settings))) {
      const wanted = wordsOf(setup)[field];
      if (is !== wanted) this.#found.push({ field, is, wanted, next: "only a new deployment can change this" });
    }
  }

  #comparePolicies(): void {
    const { settings, setup } = this.#comparison;
    for (const policy of setup.policies) {
      const { token, limits } = policy;
      const current = settings.policies.find((each) => each.token === token);
      const is = current && ({ kind: "policy", policy: current } as const);
      const wanted = { kind: "policy", policy } as const;
      if (is && isSame(is, wanted)) continue;

      const step =
        current && isTightening(current, policy)
          ? this.#step("owner", "tighten it at once", "tighten", token, limits.lockThreshold, limits.instantBudget)
          : this.#change(wanted);
      this.#found.push({ field: `policy of ${token}`, is, wanted, ...step });
    }
    for (const policy of settings.policies) {
      if (setup.policies.some(({ token }) => token === policy.token)) continue;
      const next = "a policy cannot be removed; to lock every payout, give it limits of 0";
      this.#found.push({ field: `policy of ${policy.token}`, is: { kind: "policy", policy }, wanted: undefined, next });
    }
  }

  #compareSharing(): void {
    const { settings, sharedBudget, sharedWindowSec, deployment } = this.#comparison;
    const nobody = { tokens: [], windowSec: sharedWindowSec ?? 0n };
    const is = { kind: "sharedBudget", sharedBudget: settings.sharedBudget ?? nobody } as const;
    const wanted = { kind: "sharedBudget", sharedBudget: sharedBudget ?? nobody } as const;
    if (isSame(is, wanted)) return;

    const { tokens, windowSec } = wanted.sharedBudget;
    const onlyAdds =
      without(is.sharedBudget.tokens, tokens).length === 0 && (sharedWindowSec ?? windowSec) === windowSec;
    let step: Step;
    if (deployment.version < 2n) step = { next: "version 1 has no shared budget" };
    else if (without(tokens, this.#listed).length > 0) step = { next: "wait until each of its tokens has a policy" };
    else if (onlyAdds) step = this.#step("owner", "share it at once", "shareBudget", tokens, windowSec);
    else step = this.#change(wanted);
    this.#found.push({ field: "sharedBudget", is, wanted, ...step });
  }

  /** A file that names no sender leaves them to `init-senders`, and does not ask for their removal. */
  #compareSenders(): void {
    const { settings, setup, mayInitSenders } = this.#comparison;
    if (setup.senders.length === 0) return;
    if (mayInitSenders) {
      const step = this.#step("owner", "name them at once", "initSenders", setup.senders);
      this.#found.push({ field: "senders", is: undefined, wanted: setup.senders.join(", "), ...step });
      return;
    }
    this.#compareList("sender", settings.senders, setup.senders, (account, allowed) =>
      this.#change({ kind: "sender", account, allowed }),
    );
  }

  #compareGuardians(): void {
    const { settings, setup } = this.#comparison;
    if (setup.guardians.length === 0) return;
    this.#compareList("guardian", settings.guardians, setup.guardians, (account, allowed) =>
      this.#step("resolver", allowed ? "add it at once" : "remove it at once", "setGuardian", account, allowed),
    );
  }

  #compareList(
    field: string,
    current: readonly string[],
    desired: readonly string[],
    stepFor: (account: string, allowed: boolean) => Step,
  ): void {
    for (const wanted of new Set(without(desired, current))) {
      this.#found.push({ field, is: undefined, wanted, ...stepFor(wanted, true) });
    }
    for (const is of without(current, desired))
      this.#found.push({ field, is, wanted: undefined, ...stepFor(is, false) });
  }

  #compareRole(role: Role, is: string, offeredTo: string | undefined, wanted: string): void {
    if (is === wanted) return;
    const step =
      offeredTo === wanted
        ? { next: `it is offered; the successor runs "zerem role accept ${role}"` }
        : this.#step(role, "offer the role", role === "owner" ? "transferOwnership" : "transferResolver", wanted);
    this.#found.push({ field: role, is, wanted, ...step });
  }

  #compare(field: string, is: ChangeContent, wanted: ChangeContent): void {
    if (!isSame(is, wanted)) this.#found.push({ field, is, wanted, ...this.#change(wanted) });
  }

  /** Queues a change, waits for it or applies it, according to how far it has come. */
  #change(content: ChangeContent): Step {
    const { queued, settings, time } = this.#comparison;
    const change = queued.find((candidate) => isSame(candidate, content));
    if (!change) {
      if (settings.changesBlocked) return { next: "the resolver has blocked changes" };
      return this.#step(
        "owner",
        `queue it, and run this again in ${formatDuration(settings.configDelaySec)}`,
        ...queueingOf(content),
      );
    }

    this.#wantedChanges.push(change);
    if (time < change.readyAt) return { next: `change ${change.changeId} waits until ${formatTime(change.readyAt)}` };
    if (content.kind === "policy") this.#listed.push(content.policy.token);
    return this.#step("owner", `apply change ${change.changeId}`, "applyChange", change.changeId);
  }

  #step(by: Role, next: string, name: string, ...args: unknown[]): Step {
    const { contract } = this.#comparison.deployment;
    return { next, by, call: toCall(contract.address, contract.interface, name, args) };
  }
}

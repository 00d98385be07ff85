import { useEffect, useRef, useState } from "preact/hooks";
import { attempt, type Progress } from "../claiming/attempt.ts";
import { retractionOf, type Note } from "../claiming/outcomes.ts";
import type { Plan } from "../claiming/plans.ts";
import { discoverWallets, inPlainWords, readWallet, switchChain } from "../claiming/wallet.ts";
import type { Offer, Provider, Wallet } from "../claiming/wallet.ts";
import { explain, PageError } from "../errors.ts";
import type { Withdrawal } from "../reading/withdrawals.ts";
import type { Site } from "../site.ts";

/** Something that the user has asked for. */
export interface Task extends Note {
  readonly id: number;
  readonly isRunning: boolean;
  readonly dismiss: () => void;
}

/** The user's wallet, and what has been asked of it. */
export interface Session {
  readonly offers: readonly Offer[];
  readonly wallet: Wallet | undefined;
  readonly tasks: readonly Task[];
  /** Whether the wallet is being asked something. */
  readonly busy: boolean;
  /** What the tasks have last read of each lock. */
  readonly fresh: ReadonlyMap<bigint, Withdrawal>;
  /** Rises after each transaction, so that views read again. */
  readonly turn: number;
  /** Takes back each outcome that a reorganisation of the chain has undone. */
  readonly recheck: () => Promise<void>;
  readonly connect: (offer: Offer) => void;
  readonly selectChain: (wallet: Wallet) => void;
  readonly transact: (wallet: Wallet, plan: () => Promise<Plan>) => void;
}

export function useSession(site: Site): Session {
  const [offers, setOffers] = useState<Offer[]>([]);
  const [provider, setProvider] = useState<Provider>();
  const [wallet, setWallet] = useState<Wallet>();
  const [turn, setTurn] = useState(0);
  const { tasks, fresh, busy, recheck, start } = useTasks(site);
  useEffect(() => discoverWallets(setOffers), []);

  const reread = (from: Provider): Promise<void> => readWallet(from).then(setWallet, () => setWallet(undefined));
  useEffect(() => {
    if (!provider) return undefined;
    const follow = (): void => void reread(provider);
    const events = ["accountsChanged", "chainChanged", "connect", "disconnect"];
    for (const event of events) provider.on?.(event, follow);
    return () => events.forEach((event) => provider.removeListener?.(event, follow));
  }, [provider]);

  const explained = (error: unknown): never => inPlainWords(site, error);
  const connect: Session["connect"] = (offer) =>
    start("Confirm the connection in your wallet.", async () => {
      const connected = await readWallet(offer.provider, "eth_requestAccounts").catch(explained);
      if (!connected) throw new PageError("Your wallet shares no account with this page. Unlock it, and try again.");
      setProvider(offer.provider);
      setWallet(connected);
    });
  const selectChain: Session["selectChain"] = (current) =>
    start("Confirm the switch in your wallet.", async () => {
      await switchChain(site, current.provider).catch(explained);
      await reread(current.provider);
    });
  const transact: Session["transact"] = (current, plan) =>
    start("Checking with the chain…", async (progress) => {
      try {
        return await attempt(site, current, await plan(), progress);
      } finally {
        setTurn((last) => last + 1);
        void reread(current.provider);
      }
    });
  return { offers, wallet, tasks, busy, fresh, turn, recheck, connect, selectChain, transact };
}

type Work = (progress: Progress) => Promise<Note | undefined>;

/** A task needs the wallet until it says otherwise. No other starts meanwhile. */
function useTasks(
  site: Site,
): Pick<Session, "tasks" | "fresh" | "busy" | "recheck"> & { start: (text: string, work: Work) => void } {
  const [tasks, setTasks] = useState<readonly Task[]>([]);
  const fresh = useRef(new Map<bigint, Withdrawal>()).current;
  const lastId = useRef(0);
  const busy = tasks.some(({ needsWallet }) => needsWallet);

  // A reading that repeats holds on to the `recheck` of an earlier render.
  const latest = useRef(tasks);
  latest.current = tasks;
  const recheck = async (): Promise<void> => {
    for (const task of latest.current) {
      if (!(await task.isUndone?.())) continue;
      for (const { lockId } of task.fresh ?? []) fresh.delete(lockId);
      const { id, dismiss } = task;
      setTasks((all) =>
        all.map((each) => (each === task ? { ...retractionOf(task), id, isRunning: false, dismiss } : each)),
      );
    }
  };

  const start = (text: string, work: Work): void => {
    if (busy) return;
    const id = ++lastId.current;
    const stopping = new AbortController();
    const dismiss = (): void => {
      stopping.abort();
      setTasks((all) => all.filter((task) => task.id !== id));
    };
    const show = (note: Note, isRunning: boolean): void => {
      for (const withdrawal of note.fresh ?? []) fresh.set(withdrawal.lockId, withdrawal);
      setTasks((all) => all.map((task) => (task.id === id ? { ...note, id, isRunning, dismiss } : task)));
    };

    const task = { text, needsWallet: true, id, isRunning: true, dismiss };
    setTasks((all) => [...all.filter(({ isRunning }) => isRunning), task]);
    work({ tell: (note) => show(note, true), signal: stopping.signal }).then(
      (note) => (note ? show(note, false) : dismiss()),
      (error: unknown) => stopping.signal.aborted || show({ text: explain(error, site.protocol), bad: true }, false),
    );
  };
  return { tasks, fresh, busy, recheck, start };
}

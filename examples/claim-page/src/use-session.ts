import { useEffect, useState } from "preact/hooks";
import { explain } from "./errors.ts";
import { discoverWallets, readWallet, type Offer, type Wallet } from "./wallet.ts";

/** The user's wallet, and the one thing at a time that is asked of it. */
export interface Session {
  readonly offers: readonly Offer[];
  readonly wallet: Wallet | undefined;
  readonly busy: boolean;
  readonly outcome: { readonly text: string; readonly bad: boolean } | undefined;
  /** Rises after each action, so that views read again. */
  readonly turn: number;
  readonly connect: (offer: Offer) => void;
  /** Runs an action, and shows what it returns or why it failed. */
  readonly act: (action: () => Promise<string | undefined>) => void;
}

export function useSession(): Session {
  const [offers, setOffers] = useState<Offer[]>([]);
  const [wallet, setWallet] = useState<Wallet>();
  const [busy, setBusy] = useState(false);
  const [outcome, setOutcome] = useState<Session["outcome"]>();
  const [turn, setTurn] = useState(0);

  useEffect(
    () =>
      discoverWallets((offer) =>
        setOffers((known) => [...known.filter(({ info }) => info.uuid !== offer.info.uuid), offer]),
      ),
    [],
  );

  const provider = wallet?.provider;
  useEffect(() => {
    if (!provider) return undefined;
    const follow = (): void => void readWallet(provider, false).then(setWallet, () => setWallet(undefined));
    const events = ["accountsChanged", "chainChanged"] as const;
    for (const event of events) provider.on(event, follow);
    return () => events.forEach((event) => provider.removeListener(event, follow));
  }, [provider]);

  const act: Session["act"] = (action) => {
    if (busy) return;
    setBusy(true);
    setOutcome({ text: "Waiting for your wallet and the chain…", bad: false });
    void action()
      .then(
        (text) => setOutcome(text === undefined ? undefined : { text, bad: false }),
        (error: unknown) => setOutcome({ text: explain(error), bad: true }),
      )
      .finally(() => {
        setBusy(false);
        setTurn((last) => last + 1);
      });
  };
  const connect = (offer: Offer): void => act(async () => void setWallet(await readWallet(offer.provider, true)));
  return { offers, wallet, busy, outcome, turn, connect, act };
}

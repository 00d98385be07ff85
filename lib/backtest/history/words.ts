// What exports call their columns, and write in them.

/** Matches text that has one of these words. A * stands for more letters. */
const anyOf = (words: string): RegExp =>
  new RegExp(`(^| )(${words.trim().replaceAll("*", "\\S*").replace(/\s+/g, "|")})( |$)`);

// Names of columns.
export const OF_TOKENS =
  /token|asset|coin|currency|symbol|ticker|reserve|underlying|collateral|denom|market|erc ?20|\bmint\b|contract( id)?$/;
export const OF_OUTCOMES =
  /stat(us|ut|o)|\bstate$|estado|success|fail|error|revert|cancel|reject|result|outcome|direction|\bside$|fehler/;
export const OF_TRANSACTIONS = anyOf("tx* transaction* sig* block* message* batch* input data ^id$");
export const OF_CALLS = anyOf("method* function* selector");
export const OF_KINDS = anyOf("event action operation type kind code topic0");
/** What may tell a token from one that copies its symbol. */
export const OF_COPIES = /(token|asset|coin) name|spam|scam/;
export const OF_COSTS = anyOf(`gas* fee* txnfee icon url logo price* rate usd* amount* value balance supply decimal*
  count`);
export const OF_PARTIES = anyOf(`to from by account* user* usr owner wallet* recipient receiver sender beneficiar*
  caller safe proposer executor relayer behalf spender depositor withdrawer borrower payee payer customer
  client counterparty signer authority origin* source dest* dst src chain* blockchain network method*
  function* *hash note* countr* empfänger absender destinat* *addr ^(von|an|de|para|who)$`);
export const OF_SWINGS = anyOf("pnl profit gain loss price* rate usd* fee* tick* slippage offset lat* lon*");
export const DESCRIPTIVE = anyOf(`id *index idx position height seq* txid sig nonce block* slot epoch confirmations
  version signature input data memo comment* description remark* label* tag* nametag reference ref region city
  tier plan segment team project protocol platform exchange app channel bridge pool vault name day weekday
  week month quarter year hour timezone spam verified scam reputation contract internal domain
  list$ ^(row|no|nr|tx)$ notiz* bemerkung* kommentar commentaire nota* comentario 备注 備考`);

// Values.
const INWARD = "in|inflows?|incoming|inbound|deposit(s|ed)?|received?|credit";
const OUTWARD = "out|outflows?|outgoing|outbound|withdraw(n|als?)?|send|sent|debit";
export const INFLOW = new RegExp(`^(${INWARD})$`, "i");
export const OUTFLOW = new RegExp(`^(${OUTWARD})$`, "i");
// These are only enough for a question. They take "Deposit from Ann" too.
export const IN = new RegExp(`^(${INWARD}|supply|repay|stake|lock)($| (from|to|of|by) )`, "i");
export const OUT = new RegExp(
  `^(?!out of)(${OUTWARD}|(borrow|redeem|payout|claim|release|unlock|refund)(ed|s)?)($| (from|to|of|by) )`,
  "i",
);
/** These find the word anywhere, as in "depositETH" or "Bridge deposit". They take what `wordsOf` gives. */
export const SAYS_IN = anyOf("deposit* supply repay stake");
export const SAYS_OUT = anyOf("withdraw* redeem borrow unstake");
export const FAILURE = /^(error|fail|revert|cancel+ed$|rejected$|dropped$)/i;
/** What tools write in a cell that has no value. */
export const BLANK = /^(|#?n\/a|nan|null|none|<nil>)$/i;
export const NO_ERROR = /^\W*(|0|0x0|0\.0|f|false|n|no|none|null|nil|nan|n\/a|undefined|ok|success)\W*$/i;
export const ADDRESS = /^([\w:/-]+:)?((0x|\\x)[\da-fA-F]{40}|[1-9A-HJ-NP-Za-km-z]{32,44}|ibc\/\w+|0x\w+::\w+::\w+)$/;
export const TICKER = /^((?=.*[A-Z]{2})[a-z]{0,4}[A-Z][A-Z\d]{1,7}(\.[a-z])?|w?eth|w?btc|usd[ct]|dai)$/;
export const NO_TICKER =
  /^(in|out|ok|yes|no|true|false|null|n\/a|success|failed|call|deposit|withdraw|transfer|erc\d+)$/i;
export const WORD = /^(?!0x)\D{0,40}$/;
/** An address on a chain that is not known here, a resource's id, or a function's selector. */
export const OPAQUE = /^([\w:/+=-]{32,100}|0x[\da-f]{8})$/i;
export const CODE = /^(0x|[-+])?\d{1,3}(\.0)?$/;
export const TIME_OR_HASH = /^(\d{4}[-/.]\d\d?[-/.]\d|\d{10}|0x\w{9})/;
/** Values that all mean a transfer that happened. */
export const PLAIN =
  /^(ok|succe(ss(ful)?|eded)|completed?|confirmed|finali[sz]ed|executed|done|error\(1\)|(static)?call|create2?|(in|ex)ternal|native|legacy|dynamicfee|accesslist|eip-?\d+|(erc-?\d+|(erc20|token|coin|ether|native|spl)?[ _]?transfer(checked)?)|token(_burning)?)$/i;
export const YES_OR_NO = /^(true|false|yes|no|0|1)$/i;
/** More words for a row that moved nothing or is an inflow, which count even in a column of remarks. */
export const ALARMING =
  /^(approv(e|al)|out of gas|fehlgeschlagen|eingang|einzahlung|échec|échoué|entrée|dépôt|fallido|entrada|depósito|失败|失敗|转入|充值|入金)$/i;

/** "destChain_id" is "dest chain id". */
export function wordsOf(name: string): string {
  const spaced = name.slice(0, 200).replace(/(?<=\p{Ll})(?=\p{Lu})|[^\p{L}\p{N}]+/gu, " ");
  return spaced.toLowerCase().trim();
}

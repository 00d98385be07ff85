/** Halts, freezes these locks, has them liquidated to `recovery`, and resumes. */
export async function recoverLocks({ chain, zerem }, lockIds: (number | bigint)[]): Promise<void> {
  const { guardian, resolver } = chain.accounts;
  await zerem.connect(guardian).haltAll();
  await zerem.connect(guardian).freeze(lockIds);
  const { rulingIds } = await zerem.connect(resolver).proposeRuling("liquidate", lockIds);
  for (const rulingId of rulingIds) await zerem.confirmRuling(rulingId);
  await chain.advanceTime((await zerem.getSettings()).liquidationNoticeSec);
  for (const rulingId of rulingIds) await zerem.executeRuling(rulingId);
  await zerem.connect(resolver).resumeAll();
}

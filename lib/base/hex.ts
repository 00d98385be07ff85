/** An address, a hash or calldata that the package returns. viem takes it as it is. What is accepted is any string. */
export type Hex = `0x${string}`;

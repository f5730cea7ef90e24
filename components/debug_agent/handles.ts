/** `PA_USER0`: the numbered handle in which the launcher gives an agent its first connection. */
export const AGENT_HANDLE = 0xf0;

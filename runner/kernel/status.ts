/** Zircon's status codes, without the `ZX_ERR_` prefix. */
export const Status = {
  OK: 0,
  INTERNAL: -1,
  NOT_SUPPORTED: -2,
  NO_RESOURCES: -3,
  NO_MEMORY: -4,
  INTERNAL_INTR_RETRY: -6,
  INVALID_ARGS: -10,
  BAD_HANDLE: -11,
  WRONG_TYPE: -12,
  BAD_SYSCALL: -13,
  OUT_OF_RANGE: -14,
  BUFFER_TOO_SMALL: -15,
  BAD_STATE: -20,
  TIMED_OUT: -21,
  SHOULD_WAIT: -22,
  CANCELED: -23,
  PEER_CLOSED: -24,
  NOT_FOUND: -25,
  ALREADY_EXISTS: -26,
  ALREADY_BOUND: -27,
  UNAVAILABLE: -28,
  ACCESS_DENIED: -30,
  IO: -40,
  IO_REFUSED: -41,
  IO_DATA_INTEGRITY: -42,
  IO_DATA_LOSS: -43,
  IO_NOT_PRESENT: -44,
  IO_OVERRUN: -45,
  IO_MISSED_DEADLINE: -46,
  IO_INVALID: -47,
  BAD_PATH: -50,
  NOT_DIR: -51,
  NOT_FILE: -52,
  FILE_BIG: -53,
  NO_SPACE: -54,
  NOT_EMPTY: -55,
  STOP: -60,
  NEXT: -61,
  ASYNC: -62,
  PROTOCOL_NOT_SUPPORTED: -70,
  ADDRESS_UNREACHABLE: -71,
  ADDRESS_IN_USE: -72,
  NOT_CONNECTED: -73,
  CONNECTION_REFUSED: -74,
  CONNECTION_RESET: -75,
  CONNECTION_ABORTED: -76,
  INTERNAL_INTR_KILLED: -502,
} as const;

const NAMES = new Map<number, string>(Object.entries(Status).map(([name, status]) => [status, name]));

export function statusName(status: number): string {
  return NAMES.get(status) ?? `status ${status}`;
}

/** A failed system call, or a call on a channel that has closed. */
export class ZxError extends Error {
  override readonly name = "ZxError";
  /** One of `Status`. For a closed channel it is the epitaph if there was one, and otherwise `PEER_CLOSED`. */
  readonly status: number;
  readonly #detail: string | undefined;

  constructor(status: number, detail?: string, options?: ErrorOptions) {
    super(detail ? `${statusName(status)}: ${detail}` : statusName(status), options);
    this.status = status;
    this.#detail = detail;
  }

  /** @internal For an error that is made in a turn of the runtime's own: its frames would cost time, and tell a user nothing. */
  static stackless(status: number, detail?: string): ZxError {
    const { stackTraceLimit } = Error;
    Error.stackTraceLimit = 0;
    const error = new ZxError(status, detail);
    Error.stackTraceLimit = stackTraceLimit;
    return error;
  }

  /** The message without the status. */
  get detail(): string | undefined {
    return this.#detail;
  }
}

import { ObjectType, Rights, Signals } from "../constants.ts";
import type { Alarm } from "../scheduler/alarms.ts";
import type { Core } from "./core.ts";
import { KernelObject } from "./object.ts";

export class TimerObject extends KernelObject {
  readonly type = ObjectType.TIMER;
  readonly defaultRights = 0xd00b;
  #alarm: Alarm | undefined;
  readonly clockId: number;
  readonly slackMode: number;
  #slack = 0n;

  constructor(core: Core, clockId: number, slackMode: number) {
    super(core);
    this.clockId = clockId;
    this.slackMode = slackMode;
  }

  /** Both are zero unless it is set to fire. */
  get setting(): { readonly deadline: bigint; readonly slack: bigint } {
    return this.#alarm?.isPending
      ? { deadline: this.#alarm.deadline, slack: this.#slack }
      : { deadline: 0n, slack: 0n };
  }

  set(deadline: bigint, slack: bigint): void {
    const { scheduler } = this.core;
    const fire = (): void => this.updateSignals(0, Signals.SIGNALED);
    this.cancel();
    this.#slack = slack;
    if (deadline <= scheduler.clock.now()) fire();
    else this.#alarm = scheduler.setAlarm(deadline, fire);
  }

  cancel(): void {
    this.core.scheduler.cancelAlarm(this.#alarm);
    this.updateSignals(Signals.SIGNALED, 0);
  }

  override onZeroHandles(): void {
    this.cancel();
  }
}

/** The UTC clock, which programs may read but not set. */
export class ClockObject extends KernelObject {
  readonly type = ObjectType.CLOCK;
  readonly defaultRights = Rights.BASIC | Rights.READ;

  constructor(core: Core) {
    super(core, Signals.CLOCK_STARTED);
  }

  read(): bigint {
    const { clock } = this.core.scheduler;
    return clock.utcOffset + clock.now();
  }
}

import { ObjectType, Signals } from "../constants.ts";
import { KernelObject, PeeredObject } from "./object.ts";

export class EventObject extends KernelObject {
  readonly type = ObjectType.EVENT;
  readonly defaultRights = 0xd003;
  override readonly userSignals = Signals.USER_ALL | Signals.SIGNALED;
}

export class EventPairObject extends PeeredObject {
  readonly type = ObjectType.EVENTPAIR;
  readonly defaultRights = 0xf003;
  override readonly userSignals = Signals.USER_ALL | Signals.SIGNALED;
}

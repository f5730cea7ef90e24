import { Status, ZxError } from "../kernel/index.ts";

const STATUSES: Readonly<Record<string, number>> = {
  EACCES: Status.ACCESS_DENIED,
  EDQUOT: Status.NO_SPACE,
  EEXIST: Status.ALREADY_EXISTS,
  EFBIG: Status.FILE_BIG,
  EINVAL: Status.INVALID_ARGS,
  EISDIR: Status.NOT_FILE,
  ELOOP: Status.ACCESS_DENIED,
  EMFILE: Status.NO_RESOURCES,
  ENAMETOOLONG: Status.BAD_PATH,
  ENOENT: Status.NOT_FOUND,
  ENOSPC: Status.NO_SPACE,
  ENOTDIR: Status.NOT_DIR,
  ENOTEMPTY: Status.NOT_EMPTY,
  EPERM: Status.ACCESS_DENIED,
  EROFS: Status.ACCESS_DENIED,
  EXDEV: Status.NOT_SUPPORTED,
};

/** Makes calls on the host's file system, and throws their failure as `ZxError`. */
export function onHost<T>(calls: () => T): T {
  try {
    return calls();
  } catch (error) {
    const { code, syscall, message } = error as NodeJS.ErrnoException;
    if (code === undefined || syscall === undefined) throw error;
    throw new ZxError(STATUSES[code] ?? Status.IO, message);
  }
}

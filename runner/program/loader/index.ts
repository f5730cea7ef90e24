import { isFresh } from "./compiled-file.ts";
import { addFiles, emptyImage, type Image } from "./image.ts";

/** The last image of each program, even if it failed to compile. Compiled code holds no state, so realms may share it. */
const images = new Map<string, Image>();
const complete = new WeakSet<Image>();
const loading = new Map<string, Promise<Image>>();

/** The image of the program at `entry`, if it is compiled already and none of its files has changed since. */
export function cachedImage(entry: string): Image | undefined {
  const image = images.get(entry);
  return image && complete.has(image) && [...image.files.values()].every(isFresh) ? image : undefined;
}

/** Throws `UserError` with each fault's place. */
export function loadImage(entry: string): Promise<Image> {
  const pending = loading.get(entry) ?? compileImage(entry).finally(() => loading.delete(entry));
  loading.set(entry, pending);
  return pending;
}

/** The files whose change could change the program at `entry`, as far as is known. */
export function filesOf(entry: string): string[] {
  const { files, atFault } = images.get(entry) ?? emptyImage(entry);
  return [entry, ...[...files.values()].flatMap(({ stamps }) => stamps.map(([path]) => path)), ...atFault];
}

async function compileImage(entry: string): Promise<Image> {
  const image = emptyImage(entry);
  await addFiles(image, image.main).finally(() => images.set(entry, image));
  complete.add(image);
  return image;
}

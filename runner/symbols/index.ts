export { AddressSpace, buildIdOf, type Place, type SourceText } from "./address-space.ts";

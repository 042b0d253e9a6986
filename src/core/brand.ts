/**
 * Makes `instanceof` hold for objects of any copy of this package, since a process may load both its ESM and its
 * CommonJS build. Subclasses keep the ordinary test.
 */
export function shareAcrossBuilds(Class: { readonly prototype: object }, name: string): void {
  const brand = Symbol.for(`stratafs.${name}`);
  Object.defineProperty(Class.prototype, brand, { value: true });
  Object.defineProperty(Class, Symbol.hasInstance, {
    value(this: unknown, value: unknown): boolean {
      if (this !== Class) return Function.prototype[Symbol.hasInstance].call(this, value);
      return typeof value === 'object' && value !== null && brand in value;
    },
  });
}

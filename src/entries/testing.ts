export { type FsMock, mockFs } from '../mock/mock-fs';
export * from '../testing/portable';

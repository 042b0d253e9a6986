export { type FsMock, mockFs } from '../node/mock/mock-fs';
export * from '../testing/portable';

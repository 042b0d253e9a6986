export { OsFs } from './backends/os/os-fs';
export * from './portable';

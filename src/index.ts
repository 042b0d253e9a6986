// The main entry point: the portable core, and the real disk.
export { OsFs } from './backends/os/os-fs';
export * from './portable';
